/* Included once for each width by lanes.h. */

/* scale times the outer product of three vectors, which follow each other in `table`. */
KERNEL void N(outer)(double scale, const double *table, const npy_intp *n, double *restrict out)
{
    const double *middle = table + n[0], *inner = middle + n[1];
    for (npy_intp i = 0; i < n[0]; i++)
        for (npy_intp j = 0; j < n[1]; j++, out += n[2]) {
            double factor = scale * table[i] * middle[j];
            for (npy_intp k = 0; k < n[2]; k++) out[k] = factor * inner[k];
        }
}
