"""A payoff made ready for one model."""

cimport numpy as cnp

import numpy as np

cnp.import_array()


cdef class BoundPayoff:
    """A payoff as a function of all of a model's factors, whose results are checked."""

    cdef readonly object payoff, arguments

    def __init__(self, payoff, model):
        self.payoff = payoff
        self.arguments = payoff.arguments(model.assets, model.assets + len(model.other_factors))

    def __call__(self, *factors):
        values, first = self.payoff(*factors[:self.arguments]), factors[0]
        if (cnp.PyArray_CheckExact(values) and cnp.PyArray_Check(first) and cnp.PyArray_SAMESHAPE(values, first)
                and cnp.PyArray_TYPE(values) == cnp.NPY_DOUBLE):
            return values
        array = np.asarray(values)
        if array.dtype.kind not in "biuf" or array.shape not in (first.shape, ()):
            raise ValueError(
                f"the payoff {self.payoff.name!r} must return a real number for each price: "
                f"given shape {first.shape}, it returned {array.dtype} of shape {array.shape}"
            )
        return np.full(first.shape, array, dtype=float)

    def at(self, state):
        """What it pays at one value of each factor."""
        cdef cnp.npy_intp one = 1
        factors = [cnp.PyArray_EMPTY(1, &one, cnp.NPY_DOUBLE, 0) for _ in state]
        for k in range(len(factors)):
            (<double *>cnp.PyArray_DATA(factors[k]))[0] = state[k]
        return self(*factors).item(0)
