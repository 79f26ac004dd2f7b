"""Richardson extrapolation over a ladder of grids, and the estimate of its error. See docs/accuracy.md."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, M_PI, erfc, fabs, hypot, log, pow, sqrt

from fdkit.core.arrays cimport as_doubles, doubles
from fdkit.pde.march cimport Layer
from fdkit.pde.solution cimport Reading

cnp.import_array()

# The estimate looks at no more grids than this.
RUNGS = 4


cpdef double weight(double coarse, double fine) noexcept:
    """w in the extrapolated value fine + w·(fine − coarse), given the two grids' multiples."""
    return coarse * coarse / (fine * fine - coarse * coarse)


cpdef double tail(double reach, int dims) noexcept:
    """What cutting the domain off at `reach` standard deviations can cost, as a fraction of the contract's size."""
    return dims * erfc(reach / sqrt(2)) / 2


def reach_for(double fraction, int dims):
    """About the least reach whose `tail` is below this fraction."""
    cdef double logarithm = -2 * log(min(max(fraction / dims, 1e-17), 1e-5))
    return sqrt(logarithm - log(2 * M_PI * (logarithm - 5)))


cdef struct Size:
    double value, slope, bend


cdef Size size_of(const double *change, int dims, const double *spans) noexcept:
    """A change is too often small by chance at one point. Its slope and curvature show how large it is nearby."""
    cdef Size size = Size(fabs(change[0]), 0.0, 0.0)
    cdef int k
    for k in range(dims):
        size.slope = hypot(size.slope, change[1 + k] * spans[k])
    for k in range(dims * dims):
        size.bend = hypot(size.bend, change[1 + dims + k] * spans[k // dims] * spans[k % dims])
    return size


cdef double nearby(const double *change, int dims, const double *spans) noexcept:
    cdef Size size = size_of(change, dims, spans)
    return hypot(size.value, hypot(0.4 * size.slope, 0.08 * size.bend))


cdef void change_of(const double *m, const double **jets, int dims, double *change) noexcept:
    """What the finest of three grids adds to the jet extrapolated once."""
    cdef double before = weight(m[2], m[1]), last = weight(m[1], m[0])
    cdef int k
    for k in range(1 + dims + dims * dims):
        change[k] = (jets[0][k] - jets[1][k]) * (1 + last) - before * (jets[1][k] - jets[2][k])


cdef double estimate(const double *m, const double **jets, Py_ssize_t count, int dims, const double *spans,
                     bint irregular, bint quartic) noexcept:
    """A bound on the error of the extrapolated value, meant to hold in over 99 cases of 100.

    `m` and `jets` hold the multiples and the value, gradient and Hessian of the last of `count` grids, finest first.
    `spans` are the distances over which the solution bends.
    """
    if count < 3 + irregular:
        return INFINITY
    cdef double[13] change, former
    cdef int k
    change[0] = former[0] = 0.0
    change_of(m, jets, dims, change)
    if count > 3:
        change_of(m + 1, jets + 1, dims, former)
    cdef Size last = size_of(change, dims, spans)
    cdef double previous = fabs(former[0]), error, ratio
    cdef double correction = fabs(weight(m[1], m[0]) * (jets[0][0] - jets[1][0]))
    cdef double earlier = fabs(weight(m[2], m[1]) * (jets[1][0] - jets[2][0]))
    if m[0] == 2 * m[1]:
        error = max(hypot(last.value, hypot(0.3 * last.slope, 0.03 * last.bend)), 0.1 * correction, 0.05 * previous)
    else:
        # A long ladder has shown its pattern, so its extrapolation is trusted to remove more of the error.
        error = max(2 * nearby(change, dims, spans), (0.04 if count < 6 else 0.008) * correction)
        # The change should fall to a quarter from one grid to the next. Any more is chance.
        if count > 3:
            error = max(error, 0.5 * nearby(former, dims, spans))

    # Four grids give two jets extrapolated twice. If they agree, the error does fall as the fourth power.
    if quartic and count > 3:
        for k in range(1 + dims + dims * dims):
            former[k] = change[k] * (1 + weight(m[2], m[0])) - former[k] * weight(m[3], m[1])
        error = min(error, max(3 * nearby(former, dims, spans), error / 4))

    # If the corrections fall more slowly than second order predicts, the changes still to come add up to more.
    cdef double shrink = m[1] / m[0]
    if correction > pow(shrink, 1.5) * earlier:
        ratio = min(correction / earlier, sqrt(shrink)) if earlier else shrink
        error = max(error, 1.5 * last.value * ratio / (1 - ratio))
    if irregular:
        error = max(error, 2 * last.value, 2 * shrink**3 * previous, 0.3 * max(correction, shrink**2 * earlier))
    return error


cdef double scaled(str scale, double x) noexcept:
    return log(x) if scale == "log" else sqrt(x) if scale == "sqrt" else x


cdef Grid grid_around(Grid grid, layers, const double *point):
    """The smallest of the layers' grids that holds a point. It ends at the nearest barrier."""
    cdef Layer layer
    for layer in layers:
        if layer.pinned and sum(layer.grid.shape) < sum(grid.shape):
            if all([x[0] < point[axis] < x[len(x) - 1] for axis, x in enumerate(layer.grid.nodes)]):
                grid = layer.grid
    return grid


cdef double span(cnp.ndarray nodes, double y, double width) noexcept:
    """About one standard deviation, or less where the nodes crowd or an end is near."""
    cdef const double *x = doubles(nodes)
    cdef Py_ssize_t n = nodes.shape[0], low = 0, high = n - 1, middle
    cdef double room = min(y - x[0], x[n - 1] - y)
    if not room > 0:
        return 0.0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if x[middle] < y else (low, middle)
    return min(0.225 * (n - 1) * (x[high] - x[low]), 2 * room, width)


@cython.final
cdef class Accuracy:
    """What the error estimate needs beside the readings.

    `open_ends` holds (axis, scale, today's coordinate, end). `widths` are each about a standard deviation. `unsolved`
    is what an iterative linear solver may have left. With `quartic` the value is extrapolated a second time. `caution`
    multiplies the estimate of the grids' error.
    """

    def __cinit__(self, list multiples not None, bint irregular, double size, double bias, double reach,
                  list open_ends not None, list widths not None, double unsolved=0.0, bint quartic=False,
                  double caution=1.0):
        self.multiples, self.irregular, self.size, self.bias, self.reach = multiples, irregular, size, bias, reach
        self.open_ends, self.widths, self.unsolved = open_ends, widths, unsolved
        self.quartic, self.caution = quartic and not irregular, caution

    def __reduce__(self):
        return Accuracy, (
            self.multiples, self.irregular, self.size, self.bias, self.reach, self.open_ends, self.widths,
            self.unsolved, self.quartic, self.caution,
        )

    cdef void extrapolate(self, list readings, Py_ssize_t row, double *jet):
        """Write the value, gradient and Hessian that the last readings give at one of their points."""
        cdef Py_ssize_t count = len(readings), last = len(self.multiples) - 1, k
        cdef Reading fine = readings[count - 1], middle = readings[count - 2], coarse = readings[max(count - 3, 0)]
        cdef Py_ssize_t width = fine.jets.shape[1]
        cdef const double *f = doubles(fine.jets) + row * width
        cdef const double *m = doubles(middle.jets) + row * width
        cdef const double *c = doubles(coarse.jets) + row * width
        cdef double rests = doubles(fine.resting)[row], once = 0.0, before = 0.0, twice = 0.0
        # Across a free boundary the grids read different functions, and the finest stands alone.
        if rests == doubles(middle.resting)[row]:
            once = weight(self.multiples[last - 1], self.multiples[last])
        if self.quartic and once and count > 2 and rests == doubles(coarse.resting)[row] and not (
            doubles(fine.doubt)[row] or doubles(middle.doubt)[row] or doubles(coarse.doubt)[row]
        ):
            before = weight(self.multiples[last - 2], self.multiples[last - 1])
            twice = weight(self.multiples[last - 2], self.multiples[last])
        for k in range(width):
            jet[k] = f[k] + once * (f[k] - m[k]) if once else f[k]
            if twice:
                jet[k] += twice * (jet[k] - m[k] - before * (m[k] - c[k]))

    cpdef double error(self, list readings, Grid grid, layers, points, double bias) except? -1:
        """The error of the value extrapolated from readings of the first point. `grid` and `layers` are the finest."""
        cdef cnp.ndarray at = as_doubles(points)
        cdef Py_ssize_t count = len(self.multiples), known = min(len(readings), count, 4), k
        cdef int dims = len(self.widths), axis, open_axes = 0
        if known < min(count, 4) or not known or cnp.PyArray_SIZE(at) < dims:
            raise ValueError("there must be a point, and a reading from each of the last grids")
        cdef const double *point = doubles(at)
        cdef const double *jets[4]
        cdef double[4] m
        cdef double[3] spans = [0.0, 0.0, 0.0]
        cdef double room = 1.0, today, end, doubt = 0.0
        cdef bint straddles = False
        cdef Reading reading
        for k in reversed(range(known)):
            reading = readings[len(readings) - 1 - k]
            m[k], jets[k], doubt = self.multiples[count - 1 - k], doubles(reading.jets), doubles(reading.doubt)[0]
            straddles = straddles or (k < 3 and doubt != 0)
        for axis, scale, today, end in self.open_ends:
            open_axes |= 1 << axis
            if point[axis] != today:
                end = scaled(scale, end)
                room = min(room, (end - scaled(scale, point[axis])) / (end - scaled(scale, today)))
        # Beside a free boundary the grids' slopes and curvatures are those of different functions.
        if not straddles:
            grid = grid_around(grid, layers, point)
            for axis in range(dims):
                spans[axis] = span(as_doubles(grid.nodes[axis]), point[axis], self.widths[axis])
        cdef double value = fabs(jets[0][0]), size = max(self.size, value)
        cdef double cut_off = size * tail(self.reach * room, (open_axes & 1) + (open_axes >> 1 & 1) + (open_axes >> 2))
        cdef double rounding = 4e-16 * m[0] * value + 1e-16 * size
        cdef double grids = estimate(
            m, jets, count, dims, spans, self.irregular or straddles, self.quartic and not straddles
        )
        return self.caution * grids + doubt + bias + self.unsolved + cut_off + rounding
