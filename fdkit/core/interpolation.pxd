cimport numpy as cnp


cpdef cnp.ndarray interpolate(nodes, values, points)
cpdef list near_floor(nodes, values, floor, points)
cpdef double peak(values) except? -1
