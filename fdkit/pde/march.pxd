from fdkit.pde.grid cimport Grid


cdef class Layer:
    cdef public Grid grid
    cdef public object values, pinned, floor, before_step, after_step, operator, region
    cdef public double weight
