cimport numpy as cnp


cdef class Reading:
    cdef readonly cnp.ndarray jets, resting, doubt


cpdef Reading read(layers, points)
