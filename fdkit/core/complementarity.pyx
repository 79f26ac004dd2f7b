"""Keeps a solution above a floor: the direct solve in one dimension, and the Ikonen-Toivanen update in any."""

cimport cython
cimport numpy as cnp
from libc.math cimport NAN, fabs, sqrt
from libc.string cimport memcpy

from fdkit.core.arrays cimport doubles, empty
from fdkit.core.machine cimport fdk_flush_subnormals, fdk_restore_subnormals, lanes_within
from fdkit.core.stencil cimport RELEASE_GIL_FROM
from fdkit.core.tridiagonal cimport thomas_solve

from fdkit.errors import SolveError

cnp.import_array()

cdef extern from * nogil:
    """
    #define FDK_KERNELS "complementarity_lanes.h"
    #include "lanes.h"
    #define fdk_factor(lanes, ...) FDK_PICK(floor_factor, lanes)(__VA_ARGS__)
    #define fdk_sweep(lanes, ...) FDK_PICK(floor_sweep, lanes)(__VA_ARGS__)
    #define fdk_pressed(lanes, ...) FDK_PICK(floor_pressed, lanes)(__VA_ARGS__)
    #define fdk_without_zeros(lanes, ...) FDK_PICK(floor_without_zeros, lanes)(__VA_ARGS__)
    """
    void fdk_factor(int, const fdk_bands *, Py_ssize_t n, int side, double w, double *factors)
    bint fdk_sweep(int, const double *factors, Py_ssize_t n, int side, const double *b, const double *floor,
                   const double *binding, double *x, Py_ssize_t *resting)
    bint fdk_pressed(int, const fdk_bands *, double w, const double *b, const double *x, double slack,
                     Py_ssize_t begin, Py_ssize_t end)
    bint fdk_without_zeros(int, const double *floor, Py_ssize_t n, double *binding)

cdef double SLACK = 1e-12


@cython.final
cdef class FloorSolver:
    """Solves min(M x − b, x − floor) = 0 for M = I − w·A on one stencil, of n nodes in one dimension.

    A Brennan-Schwartz sweep is exact if the floor binds on one stretch that reaches the end where the sweep starts.
    Its result is always checked. If it fails, the larger of the sweeps from both ends is exact for one stretch
    anywhere, and if that fails too, policy iteration finishes from there. On a grid too coarse for the drift, M is
    not monotone and the problem need not have one solution; the sweeps' answer then stands.
    """

    def __init__(self, Py_ssize_t n):
        # The recurrences are scalar, and the widest vectors would only slow the processor's clock.
        self.n, self.side, self.version, self.lanes = n, 0, -1, lanes_within(4)
        self.storage = empty(14 * n)
        self.factors[0] = doubles(self.storage)
        self.factors[1] = self.factors[0] + 3 * n
        self.spare = self.factors[1] + 3 * n

    cdef const double *factors_for(self, int side, double w) noexcept nogil:
        if self.factored[side] != w:
            fdk_factor(self.lanes, &self.a, self.n, side, w, self.factors[side])
            self.factored[side] = w
        return self.factors[side]

    cdef double residual(self, Py_ssize_t i, double w, const double *b, const double *x) noexcept nogil:
        """Row i of M x − b, in units of x."""
        cdef double total = self.a.diag[i] * x[i]
        if i > 0:
            total += self.a.lower[i] * x[i - 1]
        if i < self.n - 1:
            total += self.a.upper[i] * x[i + 1]
        return (x[i] - w * total - b[i]) / (1.0 + fabs(w * self.a.diag[i]))

    cdef bint sweep(self, int side, double w, const double *b, const double *floor, double *x) noexcept nogil:
        """Return whether that solved it: the floor binds on one stretch only, and pushes upwards all along it."""
        cdef Py_ssize_t n = self.n, end = n - 1 if side else 0
        if not fdk_sweep(self.lanes, self.factors_for(side, w), n, side, b, floor, self.binding, x, &self.resting):
            return False
        cdef Py_ssize_t first = n - self.resting if side else 0
        return not self.resting or (
            fdk_pressed(self.lanes, &self.a, w, b, x, SLACK, max(first, 1), min(first + self.resting, n - 1))
            and self.residual(end, w, b, x) >= -SLACK * fabs(x[end])
        )

    cdef bint solved(self, double w, const double *b, const double *floor, const double *x) noexcept nogil:
        cdef Py_ssize_t i
        cdef double least = 0.0
        for i in range(self.n):
            least = max(least, min(fabs(x[i]), fabs(x[self.n // 2])))
        for i in range(self.n):
            if fabs(min(self.residual(i, w, b, x), x[i] - floor[i])) > SLACK * (least + fabs(x[i])) + 1e-290:
                return False
        return True

    cdef bint monotone(self, double w) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(1, self.n - 1):
            if self.a.lower[i] < 0 or self.a.upper[i] < 0:
                return False
        return w * max(self.a.diag[0], self.a.diag[self.n - 1]) < 0.5

    cdef bint iterate(self, double w, const double *b, const double *floor, double *x) noexcept nogil:
        cdef Py_ssize_t n = self.n, i
        cdef double *row = self.spare + 2 * n
        cdef bint bound
        for _ in range(n + 20):
            if self.solved(w, b, floor, x):
                for i in range(n):
                    x[i] = max(x[i], floor[i])
                return True
            for i in range(n):
                bound = self.residual(i, w, b, x) > x[i] - floor[i]
                row[i] = 0.0 if bound else -w * self.a.lower[i]
                row[n + i] = 1.0 if bound else 1.0 - w * self.a.diag[i]
                row[2 * n + i] = 0.0 if bound else -w * self.a.upper[i]
                row[3 * n + i] = floor[i] if bound else b[i]
            if thomas_solve(n, row, row + n, row + 2 * n, row + 3 * n, x, row + 4 * n):
                break
        return False

    cdef bint solve_raw(self, double w, const double *b, const double *floor, double *x, bint sharp) noexcept nogil:
        cdef Py_ssize_t i
        cdef double *other = self.spare + self.n
        cdef double *tried = x
        cdef double *without_zeros = self.spare + 7 * self.n
        # Nobody exercises for nothing unless some payment is negative. Clipping tiny undershoots would only add noise.
        self.binding = floor
        if sharp and fdk_without_zeros(self.lanes, floor, self.n, without_zeros):
            self.binding = without_zeros
        for _ in range(2):
            if self.sweep(self.side, w, b, floor, tried):
                if tried != x:
                    memcpy(x, tried, self.n * sizeof(double))
                if sharp and self.resting:
                    self.sharpen(self.side, self.n - self.resting if self.side else self.resting - 1, w, b, floor, x)
                return True
            self.side, tried = 1 - self.side, other
        for i in range(self.n):
            x[i] = max(x[i], other[i], floor[i])
        if self.monotone(w) and not self.iterate(w, b, floor, x):
            return False
        if sharp:
            self.sharpen_all(w, b, floor, x)
        return True

    cdef double pull(self, Py_ssize_t i, const double *floor) noexcept nogil:
        """How fast the floor would sink at an inner node if it obeyed the equation."""
        return -(self.a.lower[i] * floor[i - 1] + self.a.diag[i] * floor[i] + self.a.upper[i] * floor[i + 1])

    cdef void sharpen(self, int side, Py_ssize_t last, double w, const double *b, const double *floor,
                      double *x) noexcept nogil:
        """Put the free boundary beside the node `last`, the last on the floor, in its true place within the cell.

        Beside it the excess over the floor is a parabola, rise·t² at t cells away. If the first free node is t < 1
        cells away, the floor still holds up (1 − t)²/2 of its hat. That makes one quadratic equation for t.
        """
        cdef Py_ssize_t n = self.n, step = -1 if side else 1, i = last
        if not 2 <= last < n - 2:
            return
        cdef double pull = self.pull(last, floor), spread = 0.5 * pull
        cdef double rise = pull / (self.a.lower[i] + self.a.upper[i])
        # There is no parabola where the floor has a kink, or where nothing diffuses.
        if not (fabs(self.pull(i - 1, floor) - pull) < spread and fabs(self.pull(i + 1, floor) - pull) < spread
                and self.a.lower[i] > 0 and self.a.upper[i] > 0):
            return
        cdef const double *p = self.factors_for(side, w)
        cdef const double *ahead = p + 2 * n
        cdef double excess = -self.residual(i, w, b, x) * (1.0 + fabs(w * self.a.diag[i])) * p[i]
        if excess + 0.5 * w * pull * p[i] <= 0:
            i += step
            excess = x[i] - floor[i]
            if excess >= rise:
                return
        cdef double support = 0.5 * w * pull * p[i], total = excess + support
        cdef double t = total / (support + sqrt(max(support * support + (rise - support) * total, 0.0)))
        cdef double lift = floor[i] + rise * t * t - x[i], least = 1e-4 * lift
        x[i] += lift
        i += step
        while 0 < i < n - 1 and lift > least:
            x[i] += ahead[i] * lift
            lift *= ahead[i] * ahead[i + step]
            x[i + step] += lift
            i += 2 * step

    cdef void sharpen_all(self, double w, const double *b, const double *floor, double *x) noexcept nogil:
        cdef Py_ssize_t i = 0
        cdef bint rests
        while i < self.n - 1:
            rests = x[i] == floor[i]
            i += 1
            while i < self.n and (x[i] == floor[i]) == rests:
                i += 1
            if i < self.n:
                self.sharpen(not rests, i - 1 if rests else i, w, b, floor, x)
                i += 1

    cpdef solve(self, Stencil stencil, double w, b, floor, out, bint sharp=False):
        """Write the solution into `out`, which may be b, and return it.

        On the grid alone, the error depends on where the free boundary falls in its cell. `sharp` removes that.
        """
        if stencil is None or stencil.dims != 1 or stencil.size != self.n:
            raise ValueError("the direct solve with a floor needs one dimension")
        cdef const double *rhs = stencil.grid_array(b, "b", False)
        cdef const double *low = stencil.grid_array(floor, "floor", False)
        cdef double *x = stencil.grid_array(out, "out", True)
        cdef bint done
        if stencil.data.axis[2].diag == NULL:
            raise ValueError("the stencil has no coefficients yet")
        if self.version != stencil.version:
            self.version, self.factored[0], self.factored[1] = stencil.version, NAN, NAN
        self.a = stencil.data.axis[2]
        if rhs == x:
            rhs = <double *>memcpy(self.spare, rhs, self.n * sizeof(double))
        cdef unsigned mode = fdk_flush_subnormals()
        if self.n < RELEASE_GIL_FROM:
            done = self.solve_raw(w, rhs, low, x, sharp)
        else:
            with nogil:
                done = self.solve_raw(w, rhs, low, x, sharp)
        fdk_restore_subnormals(mode)
        if not done:
            raise SolveError("the exercise region did not settle in one time step: use more steps or more nodes")
        return out


def update_multiplier(Stencil stencil not None, u, multiplier, floor, double dt):
    """The Ikonen-Toivanen update, in place: u ≥ floor, multiplier ≥ 0, and at each node one holds with equality."""
    cdef double *value = stencil.grid_array(u, "u", True)
    cdef double *push = stencil.grid_array(multiplier, "multiplier", True)
    cdef const double *low = stencil.grid_array(floor, "floor", False)
    cdef double free, rate = 1.0 / dt
    cdef Py_ssize_t i, size = stencil.size
    with nogil:
        for i in range(size):
            free = value[i] - dt * push[i]
            value[i] = low[i] if free < low[i] else free
            push[i] = (value[i] - free) * rate
