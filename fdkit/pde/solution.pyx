"""Reads a solved grid between its nodes."""

cimport numpy as cnp

from fdkit.core.arrays cimport as_doubles, doubles, zeros
from fdkit.core.interpolation cimport interpolate, near_floor
from fdkit.pde.march cimport Layer

from fdkit.pde.free_boundary import respect_floor

cnp.import_array()


cdef class Reading:
    """What a solve says at some points, one row each.

    A row of `jets` holds the value, the gradient and the Hessian, by the frame's coordinates. `resting` marks the
    points where the solution lies on its floor or a pinned face. `doubt` is how far off the value may be because the
    point is within a cell of the free boundary, which no comparison of grids reveals.
    """


cpdef Reading read(layers, points):
    """The weighted sum of the layers at each row of coordinates."""
    cdef cnp.ndarray at = as_doubles(points)
    if at.ndim != 2:
        raise ValueError("points must have one row for each point")
    cdef cnp.npy_intp[2] shape = [at.shape[0], 1 + at.shape[1] * (1 + at.shape[1])]
    cdef Reading total = None, own
    cdef Layer layer
    cdef Py_ssize_t i
    for layer in layers:
        own = read_layer(layer, at, len(layers) == 1)
        if total is None:
            total = own
            continue
        for i in range(shape[0] * shape[1]):
            doubles(total.jets)[i] += doubles(own.jets)[i]
        for i in range(shape[0]):
            doubles(total.resting)[i] = max(doubles(total.resting)[i], doubles(own.resting)[i])
            doubles(total.doubt)[i] += doubles(own.doubt)[i]
    return reading_of(cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, 0)) if total is None else total


cdef Reading reading_of(cnp.ndarray jets):
    cdef Reading reading = Reading.__new__(Reading)
    reading.jets, reading.resting, reading.doubt = jets, zeros(jets.shape[0]), zeros(jets.shape[0])
    return reading


cdef Reading read_layer(Layer layer, cnp.ndarray points, bint alone):
    nodes = layer.grid.nodes
    inside = clipped(nodes, points) if layer.pinned else points
    cdef Reading reading = reading_of(interpolate(nodes, layer.values, inside))
    if layer.floor is not None and any(nearness := near_floor(nodes, layer.values, layer.floor, inside)):
        respect_floor(layer, layer.floor, inside, nearness, reading.jets, reading.resting, reading.doubt)
    if layer.pinned:
        flatten_beyond_faces(layer, points, reading, alone)
    if layer.region is not None:
        keep_to_region(layer.region, points, reading, alone)
    if layer.weight != 1:
        reading.jets *= layer.weight
    return reading


cdef cnp.ndarray clipped(tuple nodes, cnp.ndarray points):
    cdef cnp.ndarray inside = cnp.PyArray_NewCopy(points, cnp.NPY_CORDER)
    cdef Py_ssize_t dims = points.shape[1], axis, i
    cdef double low, high
    for axis in range(dims):
        low, high = nodes[axis].item(0), nodes[axis].item(-1)
        for i in range(points.shape[0]):
            doubles(inside)[i * dims + axis] = min(max(doubles(points)[i * dims + axis], low), high)
    return inside


cdef void flatten(Reading reading, Py_ssize_t row) noexcept:
    cdef Py_ssize_t width = reading.jets.shape[1], k
    for k in range(1, width):
        doubles(reading.jets)[row * width + k] = 0.0


cdef void flatten_beyond_faces(Layer layer, cnp.ndarray points, Reading reading, bint alone):
    cdef Py_ssize_t dims = points.shape[1], axis, i
    cdef bint holds_low, holds_high
    cdef double low, high, y
    for axis in range(dims):
        holds_low, holds_high = layer.pinned[axis]
        low, high = layer.grid.nodes[axis].item(0), layer.grid.nodes[axis].item(-1)
        for i in range(points.shape[0]):
            y = doubles(points)[i * dims + axis]
            if (holds_low and y <= low) or (holds_high and y >= high):
                flatten(reading, i)
                doubles(reading.resting)[i] = alone or doubles(reading.resting)[i]


cdef void keep_to_region(region, cnp.ndarray points, Reading reading, bint alone):
    cdef Py_ssize_t axis, i
    cdef double low, high, otherwise
    cdef bint inside
    axis, low, high, inside, otherwise = region
    for i in range(points.shape[0]):
        if (low < doubles(points)[i * points.shape[1] + axis] < high) != inside:
            flatten(reading, i)
            doubles(reading.jets)[i * reading.jets.shape[1]] = otherwise
            doubles(reading.resting)[i], doubles(reading.doubt)[i] = alone, 0.0
