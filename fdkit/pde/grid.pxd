cdef class Grid:
    cdef readonly tuple nodes, smooths, shape, mesh
    cdef readonly object frame
    cdef readonly bint alone

    cpdef list factors(self, double time)
    cpdef sample(self, function, double time)


cpdef tuple open_mesh(nodes)
cpdef list full_factors(frame, mesh, tuple shape, double time)
