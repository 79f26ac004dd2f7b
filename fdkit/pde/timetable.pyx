"""Time steps that land on every date, the same at any resolution."""

cimport cython
from libc.math cimport NAN, isnan, rint, sqrt

from collections import namedtuple

# Dates closer than this, about three milliseconds, are one date.
SAME_TIME = 1e-10

Date = namedtuple("Date", ["time", "rough"], defaults=[True], module=__name__)
Date.__doc__ = "A time at which steps must end. A `rough` date leaves a kink or a jump, so the next step is damped."


@cython.final
cdef class Leg:
    """The steps from one date back to the one before. They crowd towards `origin`, unless that is NaN."""

    cdef double size(self, Py_ssize_t k) noexcept:
        if isnan(self.origin):
            return (self.late - self.early) / self.steps
        cdef double first = sqrt(self.origin - self.late)
        cdef double stride = (sqrt(self.origin - self.early) - first) / self.steps
        return stride * (2 * first + stride * (2 * k + 1))

    def sizes(self):
        """The size of each step."""
        return (self.size(k) for k in range(self.steps))

    @property
    def largest(self):
        """The size of the largest step."""
        return self.size(self.steps - 1)

    cdef Leg cut(self, Py_ssize_t steps):
        cdef Leg leg = Leg.__new__(Leg)
        leg.late, leg.early, leg.rough, leg.origin, leg.steps = self.late, self.early, self.rough, self.origin, steps
        return leg


cdef class Timetable:
    """Shares steps among the legs from `horizon` back to 0.

    With `graded`, they are uniform in the square root of the time since the last rough date, which is how a free
    boundary moves.
    """

    cdef list legs
    cdef bint graded

    def __init__(self, double horizon, dates, bint graded):
        cdef double late = horizon, origin = horizon, time, same = SAME_TIME
        cdef bint late_rough = True, rough
        cdef Leg leg
        self.legs, self.graded = [], graded
        for time, rough in sorted([*dates, (0.0, False)], reverse=True):
            if late - time <= same:
                late_rough = late_rough or rough
                continue
            origin = late if late_rough else origin
            leg = Leg.__new__(Leg)
            leg.late, leg.early, leg.rough = late, time if time > same else 0.0, late_rough
            leg.origin = origin if graded else NAN
            # A leg after a kink needs more steps than its length alone would give it.
            leg.weight = (sqrt(origin - leg.early) - sqrt(origin - late)) / sqrt(horizon)
            self.legs.append(leg)
            late, late_rough = time, rough

    def refined(self, double base, Py_ssize_t multiple):
        """`multiple` times the steps of the coarsest timetable, in which a single leg would have `base`."""
        cdef Leg leg
        return [leg.cut(<Py_ssize_t>min(multiple * max(1.0, rint(base * leg.weight)), 1e18)) for leg in self.legs]

    def exactly(self, Py_ssize_t steps):
        """This many steps in all, as even in size as the dates allow."""
        cdef Py_ssize_t later = len(self.legs), count
        if steps < later:
            raise ValueError(f"steps must be at least {later:,}: one for each period between two dates")
        cdef Leg leg
        lengths = [leg.weight if self.graded else leg.late - leg.early for leg in self.legs]
        legs, remaining = [], sum(lengths)
        for leg, length in zip(self.legs, lengths):
            later -= 1
            count = min(max(1, round(steps * length / remaining)), steps - later) if later else steps
            legs.append(leg.cut(count))
            steps, remaining = steps - count, remaining - length
        return legs
