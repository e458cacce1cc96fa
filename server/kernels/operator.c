#include "server/kernels/operator.h"

enum { TILE = 64 }; /* functions; a block and its mirror image stay in the cache */

typedef struct {
    const integral_operator *op;
    const job *work;
    patch *rows, *columns;
    size_t tiles;
    sparse *out;
} assembling;

static void place_block(const assembling *a, size_t row, size_t column, const double *block) {
    const size_t n = (size_t)a->out->size, width = (size_t)a->columns[column].weights.size;
    for (size_t i = 0; i < (size_t)a->rows[row].weights.size; i++)
        memcpy(a->out->value + (row * TILE + i) * n + column * TILE, block + i * width,
               width * sizeof *block);
}

/* With `blocks`, the tiles from the diagonal on, and their mirror images. */
static bool assemble_tiles(void *context, size_t row) {
    const assembling *a = context;
    const integral_operator *op = a->op;
    double *block =
        malloc((2 * TILE * TILE + operator_block_scratch(a->rows, a->columns)) * sizeof *block);
    for (size_t column = op->blocks ? row : 0; block && column < a->tiles; column++) {
        if (op->blocks) {
            op->blocks(&a->columns[row], &a->columns[column], block, block + TILE * TILE);
            place_block(a, column, row, block + TILE * TILE);
        } else {
            operator_block(op, &a->rows[row], &a->columns[column], block, block + TILE * TILE);
        }
        place_block(a, row, column, block);
    }
    error ignored;
    const bool ok = block && job_continues(a->work, &ignored);
    free(block);
    return ok;
}

bool operator_assemble(const integral_operator *op, sparse *out, const job *work, pool *memory,
                       error *err) {
    const size_t n = (size_t)op->rows->weights.size, tiles = (n + TILE - 1) / TILE;
    auto_pool scratch = {0};
    *out = (sparse){(int32_t)n, op->rows == op->columns,
                    .value = allocate_large(n * n * sizeof(double))};
    assembling a = {op,    work, TAKE(&scratch, patch, tiles), TAKE(&scratch, patch, tiles),
                    tiles, out};
    bool ok = out->value && pool_adopt(memory, out->value) && !scratch.failed;
    for (size_t k = 0; ok && k < tiles; k++) {
        int32_t functions[TILE];
        const int count = (int)MIN(TILE, n - k * TILE);
        for (int i = 0; i < count; i++)
            functions[i] = (int32_t)k * TILE + i;
        ok = patch_gather(&a.rows[k], op->rows, functions, count, &scratch) &&
             patch_gather(&a.columns[k], op->columns, functions, count, &scratch);
    }
    ok = ok && job_for(work, tiles, assemble_tiles, &a);
    for (size_t i = 0; ok && op->exact && i < n; i++)
        for (int64_t at = op->exact->start[i]; at < op->exact->start[i + 1]; at++)
            out->value[i * n + (size_t)op->exact->row[at]] = op->exact->value[at];
    return ok || (job_continues(work, err) && OUT_OF_MEMORY(err));
}
