/* The numeric half of a sparse factorisation without pivoting. Threads take whole subtrees of
 * fronts, and then share each of the large fronts above them. No result depends on their number. */
#include "server/factor/dissection/front.h"

/* At least; more would balance better, but their updates wait in memory. */
enum { SUBTREES_PER_THREAD = 6 };
static const double LEAST_SHARED_FLOPS = 2e7; /* a few tenths of a millisecond */

/* Fronts in the order of their factorisation. */
typedef struct {
    front **fronts;
    int32_t count;
    double flops;
} stretch;

typedef struct {
    const elimination *e;
    const job *work;
    bool single;
    void *values[2];
    int32_t *row_of;   /* per worker, one for each row */
    stretch *subtrees; /* the costliest first */
    int32_t subtree_count;
    stretch top;
    atomic_bool indefinite;
} factoring;

static size_t number_size(const factoring *c) {
    return c->single ? sizeof(float) : sizeof(double);
}

static double flops_of(const front *f) {
    double w = f->width, h = f->height;
    return f->sides * w * (w * w / 3 + w * h + h * h);
}

/* Of one side. */
static size_t pivot_numbers(const front *f) {
    return pivots_offset(f, strips_for(f->width) + strips_for(f->height));
}

static size_t update_numbers(const front *f) {
    return update_offset(strips_for(f->height));
}

static void release_update(front *f) {
    free(f->update[0]);
    f->update[0] = NULL;
}

typedef struct {
    factoring *c;
    front_task task;
    int bands;
} stage;

/* The longest bands first, except that the next round waits for the first in an elimination. */
static bool work_on_band(void *context, size_t index) {
    const stage *s = context;
    int band = s->task.stage == FRONT_ELIMINATE ? s->task.chunk + 1 + (int)index
                                                : s->bands - 1 - (int)index;
    bool usable;
    (s->c->single ? front_work_single : front_work_double)(&s->task, band, &usable);
    if (!usable)
        atomic_store(&s->c->indefinite, true);
    return usable;
}

static bool run_stage(stage *s, front_stage name, int count, const job *work) {
    s->task.stage = name;
    return job_for(work, (size_t)count, work_on_band, s);
}

static void place_rows(const front *f, int32_t *row_of) {
    for (int32_t i = 0; i < f->width; i++)
        row_of[f->first + i] = i;
    for (int32_t i = 0; i < f->height; i++)
        row_of[f->rows[i]] = strips_for(f->width) * STRIP + i;
    for (const front *child = f->child; child; child = child->sibling)
        for (int32_t i = 0; i < child->height; i++)
            child->places[i] = row_of[child->rows[i]];
}

/* Room for `bytes` on each side, and `extra` after them. Returns the latter's start. */
static void *allocate_sides(void *sides[2], int count, size_t bytes, size_t extra) {
    char *memory = sides[0] = allocate_large((size_t)count * bytes + extra);
    sides[1] = memory ? memory + (size_t)(count - 1) * bytes : NULL;
    return memory ? memory + (size_t)count * bytes : NULL;
}

static bool factor_front(factoring *c, front *f, int32_t *row_of, int threads) {
    const job work = {.threads = flops_of(f) < LEAST_SHARED_FLOPS ? 1 : threads};
    stage s = {c,
               {f, &c->e->matrix, row_of, {c->values[0], c->values[1]}, .chunk = -1},
               bands_for(f->width) + bands_for(f->height)};
    place_rows(f, row_of);
    f->places = allocate_sides(f->update, f->sides, update_numbers(f) * number_size(c),
                               (size_t)f->height * sizeof *f->places);
    bool ok = allocate_sides(f->pivots, f->sides, pivot_numbers(f) * number_size(c), 0) &&
              f->places && run_stage(&s, FRONT_GATHER, s.bands, &work) &&
              run_stage(&s, FRONT_ENTRIES, 1, &work) && run_stage(&s, FRONT_ELIMINATE, 1, &work);
    while (ok && ++s.task.chunk < bands_for(f->width))
        ok = run_stage(&s, FRONT_ELIMINATE, s.bands - s.task.chunk - 1, &work);
    ok = ok && run_stage(&s, FRONT_FINISH, s.bands, &work);
    free(f->pivots[0]);
    for (front *child = f->child; child; child = child->sibling)
        release_update(child);
    return ok;
}

static bool factor_stretch(factoring *c, const stretch *s, int worker, int threads) {
    int32_t *row_of = c->row_of + (size_t)worker * (size_t)c->e->matrix.size;
    for (int32_t i = 0; i < s->count; i++)
        if (atomic_load(&c->indefinite) || !factor_front(c, s->fronts[i], row_of, threads))
            return false;
    return true;
}

static bool factor_subtree(void *context, size_t index) {
    factoring *c = context;
    return factor_stretch(c, &c->subtrees[index], job_worker(), 1);
}

static bool factor_all(void *context) {
    factoring *c = context;
    return job_for(c->work, (size_t)c->subtree_count, factor_subtree, c) &&
           factor_stretch(c, &c->top, 0, c->work->threads);
}

static int costliest_first(const void *left, const void *right) {
    double a = ((const stretch *)left)->flops, b = ((const stretch *)right)->flops;
    return (a < b) - (a > b);
}

/* One thread takes the fronts as they come, which leaves the fewest updates waiting. */
static bool divide(factoring *c, pool *scratch) {
    const elimination *e = c->e;
    double *below = TAKE(scratch, double, e->count), total = 0;
    stretch **home = TAKE(scratch, stretch *, e->count);
    front **next = TAKE(scratch, front *, e->count);
    c->subtrees = TAKE(scratch, stretch, e->count);
    if (!below || !home || !next || !c->subtrees)
        return false;
    for (int32_t i = 0; i < e->count; i++) {
        const front *f = &e->fronts[i];
        total += flops_of(f);
        below[i] += flops_of(f);
        if (f->parent)
            below[f->parent - e->fronts] += below[i];
    }
    double most = c->work->threads > 1 ? total / (SUBTREES_PER_THREAD * c->work->threads) : 0;
    for (int32_t i = e->count - 1; i >= 0; i--) {
        const front *parent = e->fronts[i].parent;
        home[i] = parent ? home[parent - e->fronts] : &c->top;
        if (home[i] == &c->top && below[i] <= most)
            *(home[i] = &c->subtrees[c->subtree_count++]) = (stretch){.flops = below[i]};
        home[i]->count++;
    }
    for (int32_t i = 0; i < e->count; i++) {
        if (!home[i]->fronts) {
            home[i]->fronts = next;
            next += home[i]->count;
            home[i]->count = 0;
        }
        home[i]->fronts[home[i]->count++] = &e->fronts[i];
    }
    qsort(c->subtrees, (size_t)c->subtree_count, sizeof *c->subtrees, costliest_first);
    return true;
}

/* The most numbers on one side of the fronts at any time. `held` follows those of the waiting
 * updates. */
static double peak_of(const stretch *s, double *held) {
    double peak = *held;
    for (int32_t i = 0; i < s->count; i++) {
        *held += (double)update_numbers(s->fronts[i]);
        peak = fmax(peak, *held + (double)pivot_numbers(s->fronts[i]));
        for (const front *child = s->fronts[i]->child; child; child = child->sibling)
            *held -= (double)update_numbers(child);
    }
    return peak;
}

static double bytes_needed(const factoring *c) {
    const double per_entry = 2 * (sizeof(double) + sizeof(int32_t)); /* as given, and permuted */
    double held = 0, working = 0;
    for (int32_t i = 0; i < c->subtree_count; i++) {
        double before = held, peak = peak_of(&c->subtrees[i], &held);
        working += i < c->work->threads ? peak - before : 0;
    }
    working += held;
    working = fmax(working, peak_of(&c->top, &held));
    return (double)number_size(c) * c->e->matrix.sides *
               (working + (double)c->e->factor.value_count) +
           per_entry * (double)c->e->matrix.start[c->e->matrix.size];
}

bool multifrontal_factor(elimination *e, bool single, sparse_factors *out, const job *work,
                         pool *memory, error *err) {
    auto_pool scratch = {0};
    factoring c = {e, work, single,
                   .row_of =
                       TAKE(&scratch, int32_t, (size_t)e->matrix.size * (size_t)work->threads)};
    bool ok = ((c.row_of && divide(&c, &scratch)) || OUT_OF_MEMORY(err)) &&
              job_affords(work, bytes_needed(&c), err);
    if (ok && !(allocate_sides(c.values, e->matrix.sides,
                               (size_t)e->factor.value_count * number_size(&c), 0) &&
                pool_adopt(memory, c.values[0]) && job_with_team(work, factor_all, &c)))
        ok = c.indefinite
                 ? FAIL(err, ERROR_INDEFINITE, "the compressed matrix is not positive definite")
                 : OUT_OF_MEMORY(err);
    for (int32_t i = 0; i < e->count; i++)
        release_update(&e->fronts[i]);
    *out = (sparse_factors){e->factor, e->factor, e->entries};
    out->lower.values = c.values[0];
    out->upper.values = c.values[1];
    out->lower.single = out->upper.single = single;
    return ok;
}
