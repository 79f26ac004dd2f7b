"""A tensor grid in a frame."""

cimport numpy as cnp

import numpy as np

from fdkit.pde.frames import Frame

cnp.import_array()


cpdef tuple open_mesh(nodes):
    """The nodes of each axis, shaped to broadcast against the others."""
    cdef int dims = len(nodes), axis
    if dims == 1:
        return tuple(nodes)
    if dims > 3:
        raise ValueError(f"a mesh has at most three axes, not {dims}")
    cdef cnp.npy_intp[3] lengths = [1, 1, 1]
    cdef cnp.PyArray_Dims shape
    shape.ptr, shape.len = &lengths[0], dims
    mesh = []
    for axis in range(dims):
        lengths[axis] = -1
        mesh.append(cnp.PyArray_Newshape(<cnp.ndarray?>nodes[axis], &shape, cnp.NPY_CORDER))
        lengths[axis] = 1
    return tuple(mesh)


cpdef list full_factors(frame, mesh, tuple shape, double time):
    """The factors on an open mesh, each with the full shape."""
    return [filled(x, shape) for x in (mesh if type(frame) is Frame else frame.factors(mesh, time))]


cdef filled(values, tuple shape):
    if not cnp.PyArray_Check(values) or cnp.PyArray_NDIM(values) != len(shape):
        return np.broadcast_to(values, shape)
    cdef cnp.ndarray array = <cnp.ndarray>values
    cdef cnp.npy_intp[3] lengths, strides
    cdef bint full = True
    for k in range(array.ndim):
        lengths[k], strides[k] = shape[k], array.strides[k]
        if array.shape[k] != lengths[k]:
            if array.shape[k] != 1:
                return np.broadcast_to(values, shape)
            full, strides[k] = False, 0
    if full:
        return array
    # The same read-only view as `broadcast_to` gives, in a twentieth of the time.
    view = cnp.PyArray_New(np.ndarray, array.ndim, lengths, cnp.PyArray_TYPE(array), strides, array.data, 0, 0, None)
    cnp.set_array_base(view, array)
    return view


cdef class Grid:
    """The `nodes` of each axis, as coordinates of the `frame`. `smooths` says along which axes data is smoothed.

    A grid that stands `alone` is not extrapolated, so its smoothing need not be as free of noise.
    """

    def __init__(self, nodes, frame=None, smooths=None, bint alone=False):
        self.nodes, self.alone = tuple(nodes), alone
        if not 1 <= len(self.nodes) <= 3:
            raise ValueError(f"a grid has one to three axes, not {len(self.nodes)}")
        self.frame = Frame() if frame is None else frame
        self.smooths = tuple(smooths) if smooths else (True,) * len(self.nodes)
        self.shape = tuple([len(x) for x in self.nodes])
        self.mesh = open_mesh(self.nodes)

    cpdef list factors(self, double time):
        """Each factor at every node."""
        return full_factors(self.frame, self.mesh, self.shape, time)

    cpdef sample(self, function, double time):
        """A function of the factors at every node, as a new array."""
        return cnp.PyArray_FROM_OF(function(*self.factors(time)), cnp.NPY_ARRAY_CARRAY | cnp.NPY_ARRAY_ENSURECOPY)

    def __getstate__(self):
        return {"nodes": self.nodes, "frame": self.frame, "smooths": self.smooths, "alone": self.alone}

    def __setstate__(self, state):
        self.__init__(state["nodes"], state["frame"], state["smooths"], state["alone"])
