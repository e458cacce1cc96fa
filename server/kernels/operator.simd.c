#include "server/kernels/operator.h"

#include "server/algebra/simd.h"

SIMD_FUNCTION(operator_block,
              (const integral_operator *op, const patch *rows, const patch *columns, double *out,
               double *scratch),
              (op, rows, columns, out, scratch)) {
    const sparse *left = &rows->weights, *right = &columns->weights;
    int width = columns->points.count;
    double *tested = scratch, *values = scratch + width;
    op->kernel(op->parameters, &rows->points, &columns->points, values);
    for (int i = 0; i < left->size; i++) {
        for (int j = 0; j < width; j += LANES) {
            vec sum = {0};
            for (int64_t at = left->start[i]; at < left->start[i + 1]; at++)
                sum += left->value[at] *
                       vec_load_some(values + (size_t)left->row[at] * width + j, width - j);
            vec_store_some(tested + j, sum, width - j);
        }
        for (int j = 0; j < right->size; j++) {
            double sum = 0;
            for (int64_t at = right->start[j]; at < right->start[j + 1]; at++)
                sum += right->value[at] * tested[right->row[at]];
            *out++ = sum;
        }
    }
}
