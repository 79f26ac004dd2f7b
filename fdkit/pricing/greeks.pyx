"""The value, delta, gamma and theta at some points, from what the last grids read there."""

cimport numpy as cnp

from math import prod

from fdkit.core.arrays cimport as_doubles, checked, doubles, empty
from fdkit.core.differences cimport Field, as_field
from fdkit.pde.solution cimport Reading
from fdkit.pricing.extrapolation cimport Accuracy

from fdkit.pde.timetable import SAME_TIME

cnp.import_array()


def greeks(model, frame, double time, points, list readings not None, Accuracy accuracy):
    """One row for each row of factors. Without an `accuracy` the last reading stands alone."""
    cdef cnp.ndarray x = as_doubles(points)
    cdef Reading fine
    cdef cnp.npy_intp[3] shape = [x.shape[0], x.shape[1], x.shape[1]]
    cdef cnp.npy_intp[2] rows = [shape[0], 1 + shape[1] + shape[1] * shape[1]]
    for fine in readings:
        checked(fine.jets, "jets", 2, rows, False)
    value, by_y = empty(shape[0]), cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
    by_yy = cnp.PyArray_EMPTY(3, shape, cnp.NPY_DOUBLE, 0)
    cdef double[13] extrapolated
    cdef const double *jet = extrapolated
    cdef Py_ssize_t dims = shape[1], i, k
    for i in range(shape[0]):
        if accuracy is None:
            jet = doubles(fine.jets) + i * rows[1]
        else:
            accuracy.extrapolate(readings, i, extrapolated)
        doubles(value)[i] = jet[0]
        for k in range(dims):
            doubles(by_y)[i * dims + k] = jet[1 + k]
        for k in range(dims * dims):
            doubles(by_yy)[i * dims * dims + k] = jet[1 + dims + k]
    delta, gamma = frame.derivatives(x, time, by_y, by_yy)
    return value, delta, gamma, theta(model, time, x, value, delta, gamma, doubles(fine.resting))


cdef cnp.ndarray theta(model, double time, cnp.ndarray x, value, delta, gamma, const double *resting):
    """Theta from the equation itself. It is as accurate as gamma, however near the next date is."""
    cdef Py_ssize_t count = x.shape[0], dims = x.shape[1], i, k, m
    factors = [column(x, k) for k in range(dims)]
    for jump in model.jumps(time):
        if abs(jump.time - time) <= SAME_TIME:  # the equation holds from just after it
            factors[0], delta, gamma = jump.after(factors[0]), delta / jump.slope, gamma / jump.slope**2
    diffusion, drift, reaction, cross = model.coefficients(factors, time, time)
    delta, gamma = as_doubles(delta), as_doubles(gamma)
    cdef cnp.npy_intp[3] shape = [count, dims, dims]
    cdef const double *first = checked(delta, "delta", 2, shape, False)
    cdef const double *second = checked(gamma, "gamma", 3, shape, False)
    result = cnp.PyArray_ZEROS(1, shape, cnp.NPY_DOUBLE, 0)
    subtract(result, reaction, doubles(value), 1, -1.0)
    for k in range(dims):
        subtract(result, diffusion[k], second + k * dims + k, dims * dims, 1.0)
        subtract(result, drift[k], first + k, dims, 1.0)
    for (k, m), parts in cross.items():
        if not 0 <= k < m < dims:
            raise ValueError(f"a cross coefficient is for two factors k < l, not {k} and {m}")
        subtract(result, prod(parts), second + k * dims + m, dims * dims, 1.0)
    for i in range(count):
        if resting[i] > 0:
            doubles(result)[i] = 0.0
    return result


cdef cnp.ndarray column(cnp.ndarray x, Py_ssize_t k):
    cdef Py_ssize_t i
    values = empty(x.shape[0])
    for i in range(x.shape[0]):
        doubles(values)[i] = doubles(x)[i * x.shape[1] + k]
    return values


cdef void subtract(cnp.ndarray total, coefficient, const double *derivative, Py_ssize_t stride, double sign):
    cdef Field field
    cdef Py_ssize_t i
    _owner = as_field(&field, coefficient, (total.shape[0],))
    for i in range(total.shape[0]):
        doubles(total)[i] -= sign * field.data[i * field.strides[2]] * derivative[i * stride]
