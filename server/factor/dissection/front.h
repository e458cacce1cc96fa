/* The dense step of a multifrontal factorisation. A front gathers a run of columns of the matrix
 * and its children's updates, factors those columns, and leaves an update S for its parent:
 *
 *     | F11 F12 |   | L11 |               | 0   |
 *     | F21 F22 | = | L21 | |U11' U21'| + |   S |
 *
 * Side 0 is the lower triangle, and becomes L. Side 1 is the transpose of the upper one, and
 * becomes U; a symmetric matrix has none, and U = L. Each takes the root of every pivot.
 *
 * The rows of a side are cut into strips, those of F11 and those below separately. A strip holds
 * STRIP numbers for each column up to the diagonal, so the products need no packing. Strips form
 * bands, and columns are cut at the same places. */
#pragma once

#include "server/algebra/sparse.h"
#include "server/factor/triangular.h"

enum { BAND_STRIPS = 4, COLUMN_MULTIPLE = 8 };
_Static_assert(STRIP == PANEL_WIDTH, "the columns of a strip make a panel");

/* P A P', by columns of its lower triangle. An entry may come twice, and then adds up. */
typedef struct {
    int32_t size;
    int sides;
    int64_t *start;
    int32_t *row;
    double *value;
    bool *is_upper; /* per entry: it lay above the diagonal. NULL for a symmetric matrix. */
} permuted_matrix;

typedef struct front {
    int sides;
    int32_t first, width; /* columns */
    int32_t height;       /* rows below them */
    const int32_t *rows;
    const panel *panels; /* where its columns go in the factor */
    struct front *parent, *child, *sibling;
    /* While it is being factored, and the last two until its parent has been. */
    void *pivots[2]; /* the strips of F11 and F21 */
    void *update[2]; /* the strips of F22 */
    int32_t *places; /* per row below: its row in the parent */
} front;

static inline int strips_for(int rows) {
    return (rows + STRIP - 1) / STRIP;
}

static inline int bands_for(int rows) {
    return (strips_for(rows) + BAND_STRIPS - 1) / BAND_STRIPS;
}

static inline int padded_columns(int columns) {
    return (columns + COLUMN_MULTIPLE - 1) / COLUMN_MULTIPLE * COLUMN_MULTIPLE;
}

/* The numbers before a strip of F22, counted from its own first. */
static inline size_t update_offset(int strip) {
    return (size_t)strip * (size_t)(strip + 1) / 2 * STRIP * STRIP;
}

static inline size_t pivots_offset(const front *f, int strip) {
    int last = strips_for(f->width) - 1;
    return strip <= last ? update_offset(strip)
                         : update_offset(last) +
                               (size_t)(strip - last) * (size_t)padded_columns(f->width) * STRIP;
}

/* In this order. The bands of one stage, and of one `chunk`, can run at once. */
typedef enum {
    FRONT_GATHER,    /* the children's share of F11 and F21 */
    FRONT_ENTRIES,   /* the matrix's share; it takes no band */
    FRONT_ELIMINATE, /* the columns of band `chunk`, in a later band; -1 factors the first */
    FRONT_FINISH     /* writes the panels and the update */
} front_stage;

typedef struct {
    const front *f;
    const permuted_matrix *matrix;
    const int32_t *row_of; /* per row of the matrix: its row in this front */
    void *factors[2];      /* the values of the panels */
    front_stage stage;
    int chunk;
} front_task;

/* In float and in double. `usable` is cleared at a pivot of 0, or a negative one for Cholesky. */
void front_work_single(const front_task *task, int band, bool *usable);
void front_work_double(const front_task *task, int band, bool *usable);

typedef struct {
    permuted_matrix matrix;
    front *fronts; /* children before their parents */
    int32_t count;
    int64_t entries;   /* of L, without padding */
    triangular factor; /* all but its values */
} elimination;

/* The factor's arrays go to `memory`, and the rest to `scratch`. */
bool elimination_create(elimination *e, const sparse *a, const int32_t *order, const job *work,
                        pool *memory, pool *scratch, error *err);

/* The values go to `memory`, as floats if `single`. Fails with ERROR_INDEFINITE at a pivot that is
 * not usable. */
bool multifrontal_factor(elimination *e, bool single, sparse_factors *out, const job *work,
                         pool *memory, error *err);
