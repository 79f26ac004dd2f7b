/* Included once for each width by lanes.h. */

/* The largest magnitude. Compared as integers, magnitudes keep their order, and a NaN is above them all. */
KERNEL double N(peak)(const double *values, ptrdiff_t size)
{
    long long most = 0;
    double result;
    for (ptrdiff_t i = 0; i < size; i++) {
        long long bits;
        memcpy(&bits, values + i, sizeof bits);
        bits &= 0x7fffffffffffffff;
        most = bits > most ? bits : most;
    }
    memcpy(&result, &most, sizeof result);
    return result;
}
