"""How far Heston's price can stray. Its tails are exponential, so a multiple of the deviation would fall short."""

cimport cython
from libc.math cimport INFINITY, M_PI, cos, expm1, fabs, log, sin, sqrt

from fdkit.models.short_rate import duration

cdef double RATIO = 1.25


@cython.final
cdef class Tails:
    """Chernoff's bounds on how far a logarithm goes by `time`, as rarely as a normal variable exceeds `reach`.

    `deviation` is the root of the variance expected to accumulate. `side` is 1 for upwards and −1 for downwards.
    """

    cdef double v0, kappa, theta, xi, corr, time, deviation, reach
    # From further away than this a martingale comes back more rarely still, whatever its tails.
    cdef readonly double furthest

    def __init__(self, v0, kappa, theta, xi, corr, time, deviation, reach):
        self.v0, self.kappa, self.theta, self.xi, self.corr = v0, kappa, theta, xi, corr
        self.time, self.deviation, self.reach = time, deviation, reach
        self.furthest = (self.reach**2 + self.deviation**2) / 2

    def of_price(self, int side):
        """For ln(S / forward). Upwards, paths are weighted by the price, as a payoff in stock weighs them."""
        cdef double leverage = self.corr * self.xi
        return self.least_bound(1.0, 1.0, self.kappa - leverage * (side > 0), -side * leverage, self.furthest)

    def of_remainder(self, int side, double most):
        """For what is left of it without the variance's own noise, whether or not the price weighs the paths."""
        cdef double unexplained = 1 - self.corr**2, drift = self.corr * self.kappa / self.xi - 0.5
        cdef double weighted_pull = self.kappa - self.corr * self.xi
        return max(
            self.least_bound(2 * side * drift, unexplained, self.kappa, 0.0, most),
            self.least_bound(2 * side * (drift + unexplained), unexplained, weighted_pull, 0.0, most),
        )

    def of_weighted_variance(self) -> float:
        """The same for the variance itself, upwards, with paths weighted by the price. It may then not revert."""
        pull = self.kappa - self.corr * self.xi
        if pull * self.time < -30:
            return INFINITY
        memory = duration(pull, self.time)
        mean = max(self.v0, self.v0 * (1 - pull * memory) + self.kappa * self.theta * memory)
        return (sqrt(mean) + self.reach * self.xi * sqrt(memory) / 2) ** 2

    cdef double least_bound(self, double linear, double square, double pull, double pull_slope, double most) noexcept:
        """Every tilt t gives a bound, from the cumulant of t·(linear + t·square) under the pull + t·pull_slope.

        The search starts at the best tilt for normal tails.
        """
        cdef double rarity = self.reach**2 / 2, best = INFINITY, tilt = self.reach / self.deviation, bound
        while rarity < most * tilt < INFINITY:
            bound = (self.cumulant(tilt * (linear + tilt * square), pull + tilt * pull_slope) + rarity) / tilt
            if bound > best:
                break
            best, tilt = bound, tilt / RATIO
        return min(best, most)

    cdef double cumulant(self, double square, double pull) noexcept:
        """ln E[exp(square/2·∫v dt)] if the variance's drift is kappa·theta − pull·v; infinite once that explodes."""
        cdef double xi = self.xi, time = self.time, even, odd, scale, lost, denominator, from_mean
        cdef double discriminant = pull * pull - xi * xi * square
        cdef double angle = sqrt(fabs(discriminant)) * time / 2
        if discriminant < 0:
            if angle >= M_PI:
                return INFINITY
            even, odd, scale = cos(angle), sin(angle) / angle, 0.0
        else:
            # cosh and sinh, with their growth held apart in `scale`.
            lost = expm1(-2 * angle)
            even, odd, scale = 1 + lost / 2, -lost / (2 * angle) if angle else 1.0, angle
        denominator = even + pull * odd * time / 2
        if denominator <= 0:
            return INFINITY
        from_mean = self.kappa * self.theta * (pull * time - 2 * (scale + log(denominator))) / (xi * xi)
        return from_mean + self.v0 * square * odd * time / (2 * denominator)
