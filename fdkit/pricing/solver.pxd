cimport cython

from fdkit.pde.grid cimport Grid


@cython.final
cdef class Resolution:
    cdef readonly tuple shape
    cdef readonly list legs
    cdef readonly object steps
    cdef double nodes

    cpdef str excess(self)


cdef class Solver:
    cdef public object claim, model, spot, method, observer, solver, frame, spans, requests, axes, smooths
    cdef public object jumps, keep, features, scheme, timetable, differences, spreads
    cdef public double reach, base_steps, caution
    cdef public bint cramped, irregular, parabolic
    cdef public int start
    cdef Py_ssize_t step_factor
    cdef object stepping

    cpdef Resolution rung(self, Py_ssize_t multiple)
    cpdef Grid grid(self, shape)
    cdef stepping_of(self, scheme)
    cpdef solve(self, Resolution resolution, model=*, prepare=*)
