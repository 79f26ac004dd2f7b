from fdkit.core.complementarity cimport FloorSolver
from fdkit.core.stencil cimport Stencil


cdef class Discretisation(Stencil):
    cdef public object nodes, coefficients, floor, source
    cdef object floor_before, faces
    cdef FloorSolver floor_solver
    cdef bint forward_drift, forward_cross, cross_on_boundary

    cdef void set_up(self, nodes, coefficients, differences, pinned, int threads)
    cpdef _assemble(self, coefficients)
    cdef int reaction_axis(self, diffusion, drift, reaction) except -2
    cdef void assemble_cross(self, int k, int m, factors)
