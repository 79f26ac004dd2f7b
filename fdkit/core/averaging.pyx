"""Hat-weighted averages of a function around each node of an axis."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

import numpy as np

from fdkit.core.arrays cimport as_doubles, checked, doubles, empty

cnp.import_array()


cdef void split_at(cnp.ndarray array, int axis, Py_ssize_t *outer, Py_ssize_t *inner) noexcept:
    outer[0] = inner[0] = 1
    for k in range(array.ndim):
        if k < axis:
            outer[0] *= array.shape[k]
        elif k > axis:
            inner[0] *= array.shape[k]


@cython.final
cdef class HatRule:
    """A Gauss rule on each cell, split at the sorted `breaks`. `unit_points` and `unit_weights` are on [0, 1]."""

    def __init__(self, nodes, breaks, unit_points, unit_weights):
        self.nodes = as_doubles(nodes)
        cdef cnp.ndarray where = as_doubles(unit_points), how_much = as_doubles(unit_weights)
        self.x, self.n, self.order = doubles(self.nodes), cnp.PyArray_SIZE(self.nodes), cnp.PyArray_SIZE(where)
        if self.n < 2 or self.order < 1 or cnp.PyArray_SIZE(how_much) != self.order:
            raise ValueError("a rule needs two nodes, and as many weights as points")
        cdef Py_ssize_t most = self.n - 1, i, k, at = 0, following = 0, cuts = len(breaks)
        cdef double start, end, cut = -INFINITY, to_left, to_right, length, weight
        cdef const double *unit = doubles(where)
        cdef const double *share = doubles(how_much)
        cdef double *x = self.x
        most = (most + cuts) * self.order
        self.table, points = empty(3 * most), empty(most)
        self.q, self.left = doubles(points), doubles(self.table)
        self.right, self.cell = self.left + most, <Py_ssize_t *>(self.left + 2 * most)
        for i in range(self.n - 1):
            start, length = x[i], x[i + 1] - x[i]
            to_left, to_right = 1.0 / (length * self.mass(i)), 1.0 / (length * self.mass(i + 1))
            while start < x[i + 1]:
                while cut <= start:
                    cut = breaks[following] if following < cuts else INFINITY
                    following += 1
                end = cut if cut < x[i + 1] else x[i + 1]
                for k in range(self.order):
                    self.cell[at] = i
                    self.q[at] = start + (end - start) * unit[k]
                    weight = (end - start) * share[k]
                    self.left[at] = weight * (x[i + 1] - self.q[at]) * to_left
                    self.right[at] = weight * (self.q[at] - x[i]) * to_right
                    at += 1
                start = end
        self.count, self.points = at, points if at == most else points[:at]

    cdef inline double mass(self, Py_ssize_t i) noexcept nogil:
        return 0.5 * (self.x[min(i + 1, self.n - 1)] - self.x[max(i - 1, 0)])

    cdef inline void add_line(self, double *total, const double *value, Py_ssize_t order) noexcept nogil:
        cdef const double *left = self.left
        cdef const double *right = self.right
        cdef Py_ssize_t i = 0, j
        cdef double a, b
        while i < self.count:
            a, b = left[i] * value[i], right[i] * value[i]
            for j in range(1, order):
                a += left[i + j] * value[i + j]
                b += right[i + j] * value[i + j]
            total[self.cell[i]] += a
            total[self.cell[i] + 1] += b
            i += order

    cpdef average(self, samples, int axis, out=None, Py_ssize_t first=0):
        """Add to `out` what the samples at points[first:], along `axis`, give each node's average."""
        cdef cnp.ndarray f = as_doubles(samples)
        if not 0 <= axis < f.ndim <= 3 or not 0 <= first <= self.count - f.shape[axis]:
            raise ValueError("the samples do not fit the rule's points")
        cdef cnp.npy_intp[3] shape
        cdef Py_ssize_t outer, inner, o, i, j, length = f.shape[axis], order = self.order
        for i in range(f.ndim):
            shape[i] = self.n if i == axis else f.shape[i]
        if out is None:
            out = cnp.PyArray_ZEROS(f.ndim, shape, cnp.NPY_DOUBLE, 0)
        cdef double *total = checked(out, "out", f.ndim, shape, True)
        cdef const double *value = doubles(f)
        cdef const double *left = self.left + first
        cdef const double *right = self.right + first
        cdef double *node
        cdef double a, b
        split_at(f, axis, &outer, &inner)
        for o in range(outer):
            if inner == 1 and length == self.count:
                # A constant order lets the compiler unroll the usual cases.
                if order == 4:
                    self.add_line(total + o * self.n, value, 4)
                elif order == 3:
                    self.add_line(total + o * self.n, value, 3)
                elif order == 2:
                    self.add_line(total + o * self.n, value, 2)
                else:
                    self.add_line(total + o * self.n, value, order)
            else:
                for i in range(length):
                    node = total + (o * self.n + self.cell[first + i]) * inner
                    a, b = left[i], right[i]
                    for j in range(inner):
                        node[j] += a * value[i * inner + j]
                        node[inner + j] += b * value[i * inner + j]
            value += length * inner
        return out

    cpdef recentre(self, cnp.ndarray averages, int axis):
        """Move the averages from their hats' centroids to the nodes, in place, so that straight lines are exact."""
        if averages is None or not 0 <= axis < averages.ndim or averages.shape[axis] != self.n:
            raise ValueError("the averages do not fit the rule's nodes")
        cdef double *u = checked(averages, "averages", averages.ndim, averages.shape, True)
        cdef Py_ssize_t n = self.n, outer, inner, i, j, broken = 0
        split_at(averages, axis, &outer, &inner)
        table = empty(4 * n + n * inner)
        cdef double *centroid = doubles(table)
        cdef double *move = centroid + n
        cdef double *odd = move + n  # the part of a node's shift that its neighbours do not share
        cdef Py_ssize_t *breaks = <Py_ssize_t *>(odd + n)
        cdef double *old = odd + 2 * n
        cdef double usual, before, after
        for i in range(n):
            centroid[i] = (self.x[max(i - 1, 0)] + self.x[i] + self.x[min(i + 1, n - 1)]) * (1.0 / 3.0)
        for i in range(n):
            usual = odd[i] = self.x[i] - centroid[i]
            if 2 <= i < n - 2:
                before, after = self.x[i - 1] - centroid[i - 1], self.x[i + 1] - centroid[i + 1]
                usual = max(min(before, after), min(max(before, after), usual))
            move[i] = usual / (centroid[min(i + 1, n - 1)] - centroid[max(i - 1, 0)])
            odd[i] -= usual
            breaks[broken] = i
            broken += fabs(odd[i]) > 1e-9 * self.mass(i)
        for _ in range(outer):
            memcpy(old, u, n * inner * sizeof(double))
            for j in range(inner):
                u[j] += move[0] * (old[j + inner] - old[j])
            if inner == 1:
                for i in range(1, n - 1):
                    u[i] += move[i] * (old[i + 1] - old[i - 1])
            else:
                for i in range(1, n - 1):
                    for j in range(i * inner, (i + 1) * inner):
                        u[j] += move[i] * (old[j + inner] - old[j - inner])
            for j in range((n - 1) * inner, n * inner):
                u[j] += move[n - 1] * (old[j] - old[j - inner])
            # Where the spacing breaks the shift is a good part of a cell. A jump there must not pass for a slope.
            for i in breaks[:broken]:
                for j in range(i * inner, (i + 1) * inner):
                    before = (old[j - inner] - old[j - 2 * inner]) / (centroid[i - 1] - centroid[i - 2])
                    after = (old[j + 2 * inner] - old[j + inner]) / (centroid[i + 2] - centroid[i + 1])
                    u[j] += odd[i] * (before if fabs(before) < fabs(after) else after)
            u += n * inner

    def correct_for_jumps(self, averages, lines, gaps, places, sizes):
        """Mend averages along the last axis for jumps that the rule was not split at.

        Jump k has height sizes[k], and lies on line lines[k] at places[k], between points gaps[k] and gaps[k] + 1.
        """
        cdef double[:, ::1] u = averages.reshape(-1, self.n)
        cdef const Py_ssize_t[:] line = lines, gap = gaps
        cdef const double[:] place = places, size = sizes
        cdef Py_ssize_t k, i, point
        cdef double length, rest, to_left, to_right
        for k in range(line.shape[0]):
            point = gap[k]
            i = self.cell[point]
            i += place[k] > self.x[i + 1]
            length = self.x[i + 1] - self.x[i]
            rest = (self.x[i + 1] - place[k]) / length
            to_left = 0.5 * length * rest * rest / self.mass(i)
            to_right = 0.5 * length * rest * (2.0 - rest) / self.mass(i + 1)
            point += 1
            while point < self.count and self.q[point] < self.x[i + 1]:
                to_left -= self.left[point]
                to_right -= self.right[point]
                point += 1
            u[line[k], i] += size[k] * to_left
            u[line[k], i + 1] += size[k] * to_right

    cpdef correct_for_hinges(self, cnp.ndarray averages, samples):
        """Mend averages along the last axis wherever the samples leave zero with a kink.

        A parabola through the three nearest samples gives the kink's place, and its cell is integrated anew.
        """
        cdef cnp.ndarray values = as_doubles(samples)
        cdef double *u = checked(averages, "averages", averages.ndim, averages.shape, True)
        cdef Py_ssize_t lines = cnp.PyArray_SIZE(averages) // self.n, gap, end = self.count - 3
        if cnp.PyArray_SIZE(values) != lines * self.count:
            raise ValueError("the samples do not fit the rule's points")
        cdef const double *f = doubles(values)
        for _ in range(lines):
            gap = 2
            while gap < end:
                if f[gap] == 0:
                    while gap < end and f[gap + 1] == 0:
                        gap += 1
                else:
                    while gap < end and f[gap + 1] != 0:
                        gap += 1
                if gap < end:
                    self.correct_for_hinge(u, f, gap)
                gap += 1
            u, f = u + self.n, f + self.count

    cdef void correct_for_hinge(self, double *u, const double *f, Py_ssize_t gap) noexcept nogil:
        cdef Py_ssize_t a, step, i, k
        cdef double slope, bend, place, low, high, at, value, length, to_left = 0.0, to_right = 0.0
        cdef const double *q = self.q
        a, step = (gap + 1, 1) if f[gap] == 0 else (gap, -1)
        if f[a + step] == 0 or f[a + 2 * step] == 0:
            return
        slope = (f[a + step] - f[a]) / (q[a + step] - q[a])
        bend = ((f[a + 2 * step] - f[a + step]) / (q[a + 2 * step] - q[a + step]) - slope) / (q[a + 2 * step] - q[a])
        place = q[a]
        for _ in range(3):
            value = f[a] + (place - q[a]) * (slope + bend * (place - q[a + step]))
            place -= value / (slope + bend * (2 * place - q[a] - q[a + step]))
        # A kink just beside a sample can seem to lie just beyond it.
        if not fabs(place - 0.5 * (q[gap] + q[gap + 1])) < q[gap + 1] - q[gap]:
            return
        place = min(max(place, q[gap]), q[gap + 1])
        i = self.cell[gap]
        i += place > self.x[i + 1]
        low, high = (place, self.x[i + 1]) if step > 0 else (self.x[i], place)
        length = self.x[i + 1] - self.x[i]
        for k in range(2):
            at = low + (high - low) * (0.5 + (k - 0.5) * 0.5773502691896257)
            value = 0.5 * (high - low) * (f[a] + (at - q[a]) * (slope + bend * (at - q[a + step])))
            to_left += value * (self.x[i + 1] - at)
            to_right += value * (at - self.x[i])
        to_left, to_right = to_left / (length * self.mass(i)), to_right / (length * self.mass(i + 1))
        for k in range(max(gap - self.order, 0), min(gap + self.order + 1, self.count)):
            if self.cell[k] == i:
                to_left -= self.left[k] * f[k]
                to_right -= self.right[k] * f[k]
        u[i] += to_left
        u[i + 1] += to_right


def suspect_gaps(const double[:, ::1] samples, const double[::1] points, double least):
    """(line, gap) pairs where a line changes by over `least` more than the slopes on both sides would explain."""
    cdef Py_ssize_t line, i, n = points.shape[0]
    cdef double change, before, after, length
    if samples.shape[1] != n:
        raise ValueError("the samples do not fit the points")
    found = []
    for line in range(samples.shape[0]):
        for i in range(1, n - 2):
            change = samples[line, i + 1] - samples[line, i]
            if fabs(change) > least:
                length = points[i + 1] - points[i]
                before = (samples[line, i] - samples[line, i - 1]) * length / (points[i] - points[i - 1])
                after = (samples[line, i + 2] - samples[line, i + 1]) * length / (points[i + 2] - points[i + 1])
                if (change - before) * (change - after) > 0 and (
                    min(fabs(change - before), fabs(change - after)) > least + 0.05 * min(fabs(before), fabs(after))
                ):
                    found.append((line, i))
    return np.array(found, dtype=np.intp).reshape(-1, 2)
