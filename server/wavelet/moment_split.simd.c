#include "server/wavelet/moment_split.h"

#include "server/algebra/simd.h"

/* Householder QR with column pivoting, on a matrix stored by rows. */

/* Applies I - v v' to rows `from` to `size` - 1 of a matrix. */
static void reflect(const double *v, int from, int size, double *matrix, int columns) {
    for (int j = 0; j < columns; j += LANES) {
        vec sum = {0};
        for (int i = from; i < size; i++)
            sum += v[i] * vec_load_some(matrix + i * columns + j, columns - j);
        for (int i = from; i < size; i++) {
            double *at = matrix + i * columns + j;
            vec_store_some(at, vec_load_some(at, columns - j) - v[i] * sum, columns - j);
        }
    }
}

static void column_norms2(const double *matrix, int from, int size, int columns, double *norms2) {
    for (int j = 0; j < columns; j += LANES) {
        vec sum = {0};
        for (int i = from; i < size; i++) {
            vec entry = vec_load_some(matrix + i * columns + j, columns - j);
            sum += entry * entry;
        }
        vec_store_some(norms2 + j, sum, columns - j);
    }
}

static int heaviest(const monomials *list, const double *norms2, int count, double least2) {
    int best = -1;
    for (int j = 0; j < count; j++)
        if (norms2[j] * square(list->terms[j].weight) > least2) {
            least2 = norms2[j] * square(list->terms[j].weight);
            best = j;
        }
    return best;
}

SIMD_FUNCTION(moment_split,
              (const monomials *list, int degree, double cutoff, int size, double *moments,
               double *q, double *scratch, int *scaling),
              (list, degree, cutoff, size, moments, q, scratch, scaling)) {
    int columns = list->first[degree + 1];
    double *v = scratch, *norms2 = scratch + size, largest2 = 0;
    for (int i = 0; i < size; i++)
        for (int j = 0; j < size; j++)
            q[i * size + j] = i == j;
    *scaling = 0;
    for (int k = 0; k < size; k++) {
        column_norms2(moments, k, size, columns, norms2);
        /* The constant goes first, so that its moment vanishes exactly. */
        int pivot = k == 0 ? 0 : -1;
        if (k == 0)
            largest2 = norms2[0];
        else if (*scaling == k)
            pivot = heaviest(list, norms2, list->first[degree], square(cutoff) * largest2);
        *scaling += pivot >= 0;
        if (pivot < 0)
            pivot = heaviest(list, norms2, columns, 1e-24 * largest2);
        if (pivot < 0 || k == size - 1)
            break;
        double norm = sqrt(norms2[pivot]), head = moments[k * columns + pivot];
        double scale = 1 / sqrt(norm * (norm + fabs(head)));
        for (int i = k; i < size; i++)
            v[i] = scale * moments[i * columns + pivot];
        v[k] += scale * copysign(norm, head);
        reflect(v, k, size, moments, columns);
        reflect(v, k, size, q, size);
    }
    for (int i = 0; i < size; i++)
        for (int j = 0; j < i; j++) {
            double swapped = q[i * size + j];
            q[i * size + j] = q[j * size + i];
            q[j * size + i] = swapped;
        }
}
