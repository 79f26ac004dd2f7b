/* Included once for each width by lanes.h. A NaN stays one. */

KERNEL void N(hinge)(int count, const double *weights, const double **arrays, double offset, double *restrict out,
                     ptrdiff_t size)
{
    const double *x = arrays[0], *y = arrays[count > 1], *z = arrays[count - 1];
    const double a = weights[0], b = weights[count > 1], c = weights[count - 1];
    /* The offset comes last, so that a sum that equals the strike pays exactly nothing. */
#define EACH(sum) for (ptrdiff_t i = 0; i < size; i++) { double v = (sum) + offset; out[i] = v < 0 ? 0.0 : v; }
    if (count == 1) EACH(a * x[i])
    else if (count == 2) EACH(a * x[i] + b * y[i])
    else EACH(a * x[i] + b * y[i] + c * z[i])
#undef EACH
}
