/* The loops of a Brennan-Schwartz sweep for M = I - w A. Included once for each width by lanes.h.
 *
 * Elimination runs towards the low end (side 0) or the high end (side 1), and substitution comes back from there.
 * `factors` holds three rows of n: each pivot's reciprocal, and the weights of the node behind and the node ahead. */

INLINE void N(factor_towards)(const fdk_bands *a, ptrdiff_t n, double w, double *restrict p, const int step)
{
    const double *diag = a->diag, *behind = step > 0 ? a->lower : a->upper, *ahead = step > 0 ? a->upper : a->lower;
    /* Each pivot is a ratio of two leading minors. Their recurrence has no division to wait for. */
    double minor = 1.0, previous = 0.0, coupling = 0.0;
    for (ptrdiff_t k = 0, i = step > 0 ? 0 : n - 1; k < n; k++, i += step) {
        double known = behind[i] * coupling * previous;
        FDK_SETTLE(known);
        double following = (1.0 - w * diag[i]) * minor - known;
        p[i] = minor / following;
        coupling = w * w * ahead[i], previous = minor, minor = following;
        if (k % 4 == 3 && !(1e-100 < fabs(minor) && fabs(minor) < 1e100)) previous = p[i], minor = 1.0;
    }
    for (ptrdiff_t i = 0; i < n; i++) p[n + i] = w * behind[i] * p[i], p[2 * n + i] = w * ahead[i] * p[i];
}

KERNEL void N(floor_factor)(const fdk_bands *a, ptrdiff_t n, int side, double w, double *factors)
{
    if (side) N(factor_towards)(a, n, w, factors, 1);
    else N(factor_towards)(a, n, w, factors, -1);
}

/* Both recurrences take two nodes a turn, the second straight from the node before the first: half the waiting. */
INLINE int N(sweep_towards)(const double *p, ptrdiff_t n, const double *b, const double *floor, const double *binding,
                            double *restrict x, ptrdiff_t *resting, const int step)
{
    const double *behind = p + n, *ahead = p + 2 * n;
    ptrdiff_t i = step > 0 ? 0 : n - 1, left = n;
    double carried = 0.0;
    int single = 1;
    for (ptrdiff_t k = 0; k < n / 2; k++, i += 2 * step) {
        double first = b[i] * p[i], second = b[i + step] * p[i + step] + behind[i + step] * first;
        FDK_SETTLE(first);
        x[i] = first + behind[i] * carried;
        x[i + step] = carried = second + (behind[i + step] * behind[i]) * carried;
    }
    if (n % 2) x[i] = b[i] * p[i] + behind[i] * carried;
    else i -= step;
    for (carried = 0.0; left && x[i] + ahead[i] * carried <= binding[i]; i -= step, left--) x[i] = carried = floor[i];
    *resting = n - left;
    for (; left > 1; i -= 2 * step, left -= 2) {
        double older = x[i] + ahead[i] * carried;
        carried = (x[i - step] + ahead[i - step] * x[i]) + (ahead[i - step] * ahead[i]) * carried;
        if (older < binding[i] || carried < binding[i - step]) {
            single = 0;
            older = fmax(older, floor[i]);
            carried = fmax(x[i - step] + ahead[i - step] * older, floor[i - step]);
        }
        x[i] = older, x[i - step] = carried;
    }
    if (left) {
        carried = x[i] + ahead[i] * carried;
        x[i] = carried < binding[i] ? binding[i] : carried;
        single = single && x[i] == carried;
    }
    return single;
}

/* Returns whether the floor bound nowhere after the first free node. `resting` counts the nodes before that one. */
KERNEL int N(floor_sweep)(const double *factors, ptrdiff_t n, int side, const double *b, const double *floor,
                          const double *binding, double *x, ptrdiff_t *resting)
{
    if (side) return N(sweep_towards)(factors, n, b, floor, binding, x, resting, 1);
    return N(sweep_towards)(factors, n, b, floor, binding, x, resting, -1);
}

/* Whether M x - b is at least zero, but for `slack`, on the inner nodes [begin, end). */
KERNEL int N(floor_pressed)(const fdk_bands *a, double w, const double *b, const double *x, double slack,
                            ptrdiff_t begin, ptrdiff_t end)
{
    const double *lower = a->lower, *diag = a->diag, *upper = a->upper;
    long long lifted = 0;
    for (ptrdiff_t i = begin; i < end; i++) {
        double push = x[i] - w * (lower[i] * x[i - 1] + diag[i] * x[i] + upper[i] * x[i + 1]) - b[i];
        lifted += push + slack * fabs(x[i]) * (1.0 - w * diag[i]) < 0;
    }
    return !lifted;
}

/* Copy the floor with -infinity for each zero, and return whether it is nowhere negative. */
KERNEL int N(floor_without_zeros)(const double *floor, ptrdiff_t n, double *restrict binding)
{
    long long negative = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        negative += floor[i] < 0;
        binding[i] = floor[i] == 0 ? -INFINITY : floor[i];
    }
    return !negative;
}
