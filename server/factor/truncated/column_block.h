/* The columns of one node while they are made. Their sums gather the matrix's entries and the
 * updates from finished panels; finishing factors them, and drops the small rows. */
#pragma once

#include "server/factor/truncated/truncated.h"

/* A finished panel that has rows in a later node, from this place in its rows on. */
typedef struct {
    int32_t panel, offset;
} panel_link;

/* The factor so far. */
typedef struct {
    const sequence *sequence;
    /* Per row. L_ij counts as small up to limit[i] * weight[j]. */
    const double *limit, *weight;
    buffer rows, values;
    buffer *links; /* per step, in the order of their panels */
} growing_factor;

/* A thread's scratch. `slot_of` and `marks` are zero between calls. */
typedef struct {
    int32_t *slot_of; /* per row of the factor */
    uint64_t *marks;  /* a bit per row, and after those a bit per word */
    buffer entries, slots, columns, kept;
} block_workspace;

typedef struct {
    const elimination_step *step;
    /* Slot 0 takes what is not wanted. The node's own rows follow it. */
    buffer rows; /* per slot */
    buffer sums; /* per slot, SLAB numbers for each panel */
    /* The matrix's diagonal joins the sums last. A coarse pivot has thousands of updates, all of
     * one sign, which would be rounded away against it. */
    buffer diagonal;
    size_t applied; /* the links that are in the sums */
    /* The result: the panels' heights, and their rows and values as a triangular has them. */
    buffer heights, kept_rows, kept_values;
    bool positive;
} column_block;

static inline size_t mark_words(int32_t rows) {
    return (size_t)rows / 64 + 1;
}

/* Takes in the workspace's entries, if the block is new, and the links that it has not seen. Then
 * makes the result anew. `*ok` is false when out of memory. */
typedef void block_advance(const growing_factor *f, column_block *b, block_workspace *w, bool *ok);
block_advance block_advance_single, block_advance_double;
