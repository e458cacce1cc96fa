/* Left-looking, in batches of successive steps. All blocks of a batch are made side by side, as if
 * none depended on another. They are then accepted in order, and one that does depend on an earlier
 * one takes in those updates and is finished again. So each sum is made in the same order, whatever
 * the size of a batch. */
#include "server/factor/truncated/column_block.h"

enum {
    /* On a level with fewer nodes most blocks of a batch depend on each other, and the batch should
     * be no larger than keeps the threads busy. */
    LEAST_LOOSE_LEVEL = 256,
    USUAL_VALUES_PER_ROW = 1024, /* at most, on a surface */
    VALUES_READ_PAST_END = STRIP
};

typedef struct {
    const truncated_problem *problem;
    const job *work;
    growing_factor f;
    block_advance *advance;
    size_t number_size;
    column_block *blocks;
    block_workspace *workspaces;
    int64_t entries;
} factoring;

static bool begin_block(void *context, size_t index) {
    const factoring *t = context;
    /* Copies, since their neighbours in the lists change all the time. */
    column_block b = t->blocks[index];
    block_workspace w = t->workspaces[job_worker()];
    if (!b.step->width)
        return true;
    b.rows.size = b.sums.size = b.diagonal.size = b.applied = w.entries.size = 0;
    bool ok = t->problem->entries(t->problem->context, b.step->node, job_worker(), &w.entries);
    if (ok)
        t->advance(&t->f, &b, &w, &ok);
    t->blocks[index] = b;
    t->workspaces[job_worker()] = w;
    return ok;
}

/* Tells the later nodes that this panel has rows in them. */
static bool link_panel(factoring *t, const elimination_step *own, int32_t index) {
    const sequence *s = t->f.sequence;
    const int32_t *rows = BUFFER_ITEMS(&t->f.rows, int32_t) + s->panels[index].rows;
    int32_t end = own->first + own->width;
    for (int32_t i = 0; i < s->panels[index].height; i++) {
        if (rows[i] < end)
            continue;
        int32_t target = s->step_of_panel[s->panel_of[rows[i]]];
        panel_link *link = buffer_extend(&t->f.links[target], sizeof *link);
        if (!link)
            return false;
        *link = (panel_link){index, i};
        end = s->steps[target].first + s->steps[target].width;
    }
    return true;
}

/* The factor is read at random, so it needs huge pages, which realloc would break up. Room that is
 * never written costs nothing. */
static void *extend_large(buffer *b, size_t bytes, size_t first_capacity) {
    if (b->size + bytes >= b->capacity) {
        size_t capacity = MAX(first_capacity, 4 * (b->size + bytes));
        char *data = allocate_large(capacity);
        if (!data)
            return NULL;
        if (b->size)
            memcpy(data, b->data, b->size);
        free(b->data);
        *b = (buffer){.data = data, .size = b->size, .capacity = capacity};
    }
    return buffer_extend(b, bytes);
}

static bool append_result(factoring *t, const column_block *b) {
    const buffer *values = &b->kept_values;
    size_t size = (size_t)t->f.sequence->size, per_row = MIN(size, USUAL_VALUES_PER_ROW);
    size_t slack = VALUES_READ_PAST_END * t->number_size;
    char *rows = extend_large(&t->f.rows, b->kept_rows.size, size * per_row);
    if (rows)
        memcpy(rows, b->kept_rows.data, b->kept_rows.size);
    char *end =
        rows ? extend_large(&t->f.values, values->size + slack, size * per_row * t->number_size)
             : NULL;
    if (!end)
        return false;
    memcpy(end, values->data, values->size);
    memset(end + values->size, 0, slack);
    t->f.values.size -= slack;
    return true;
}

static bool accept_block(factoring *t, column_block *b, error *err) {
    bool ok = true;
    buffer *links = &t->f.links[b->step - t->f.sequence->steps];
    if (b->applied < BUFFER_COUNT(links, panel_link))
        t->advance(&t->f, b, t->workspaces, &ok);
    buffer_release(links);
    if (ok && !b->positive)
        return FAIL(err, ERROR_INDEFINITE, "the truncated factor met a pivot that is not positive");
    int64_t rows = (int64_t)BUFFER_COUNT(&t->f.rows, int32_t);
    int64_t values = (int64_t)(t->f.values.size / t->number_size);
    ok = ok && append_result(t, b);
    for (int32_t i = 0, index = b->step->first_panel; ok && i < b->step->panel_count;
         i++, index++) {
        panel *p = &t->f.sequence->panels[index];
        *p = (panel){p->first, p->width, BUFFER_ITEMS(&b->heights, int64_t)[i], rows, values};
        rows += p->height;
        values += (p->width + p->height) * p->width;
        t->entries += p->height * p->width + p->width * (p->width + 1) / 2;
        ok = link_panel(t, b->step, index);
    }
    return ok || OUT_OF_MEMORY(err);
}

static int largest_batch(const job *work) {
    return work->threads > 1 ? MAX(STRIPES, work->threads) : 1;
}

static bool run_batches(factoring *t, const double progress[2], error *err) {
    enum { REPORTS = 20 };
    const sequence *s = t->f.sequence;
    for (int32_t done = 0, count, reported = 0; done < s->step_count; done += count) {
        bool loose = s->steps[done].node >= LEAST_LOOSE_LEVEL;
        count = MIN(largest_batch(t->work), loose ? INT32_MAX : 2 * t->work->threads);
        count = MIN(count, s->step_count - done);
        for (int32_t i = 0; i < count; i++)
            t->blocks[i].step = &s->steps[done + i];
        if (!job_continues(t->work, err) ||
            !job_affords(t->work, (double)(t->f.values.size + t->f.rows.size), err) ||
            !(job_for(t->work, (size_t)count, begin_block, t) || OUT_OF_MEMORY(err)))
            return false;
        for (int32_t i = 0; i < count; i++)
            if (t->blocks[i].step->width && !accept_block(t, &t->blocks[i], err))
                return false;
        double share = (double)done / s->step_count;
        if (share * REPORTS >= reported) {
            job_progress(t->work, "factor", progress[0] + share * (progress[1] - progress[0]));
            reported++;
        }
    }
    return true;
}

/* Per row of the factor. */
static const double *in_sequence(const sequence *s, const double *per_wavelet, pool *memory) {
    double *list = TAKE(memory, double, s->size);
    for (int32_t i = 0; list && i < s->size; i++)
        list[i] = per_wavelet[s->order[i]];
    return list;
}

static void release_buffers(factoring *t) {
    for (int32_t i = 0; t->f.links && i < t->f.sequence->step_count; i++)
        buffer_release(&t->f.links[i]);
    for (column_block *b = t->blocks; b && b < t->blocks + largest_batch(t->work); b++) {
        buffer *all[] = {&b->rows,    &b->sums,      &b->diagonal,
                         &b->heights, &b->kept_rows, &b->kept_values};
        for (size_t i = 0; i < COUNT_OF(all); i++)
            buffer_release(all[i]);
    }
    for (block_workspace *w = t->workspaces; w && w < t->workspaces + t->work->threads; w++) {
        buffer *all[] = {&w->entries, &w->slots, &w->columns, &w->kept};
        for (size_t i = 0; i < COUNT_OF(all); i++)
            buffer_release(all[i]);
    }
}

bool truncated_cholesky(const truncated_problem *problem, const sequence *s, sparse_factors *out,
                        const job *work, const double progress[2], pool *memory, error *err) {
    pool scratch = {0};
    factoring t = {problem,
                   work,
                   {s, in_sequence(s, problem->limit, &scratch),
                    in_sequence(s, problem->weight, &scratch),
                    .links = TAKE(&scratch, buffer, s->step_count)},
                   problem->single ? block_advance_single : block_advance_double,
                   problem->single ? sizeof(float) : sizeof(double),
                   TAKE(&scratch, column_block, largest_batch(work)),
                   .workspaces = TAKE(&scratch, block_workspace, work->threads)};
    for (block_workspace *w = t.workspaces; w && w < t.workspaces + work->threads; w++) {
        w->slot_of = TAKE(&scratch, int32_t, s->size);
        w->marks = TAKE(&scratch, uint64_t, mark_words(s->size) + mark_words(s->size) / 64 + 1);
    }
    bool ok = (!scratch.failed || OUT_OF_MEMORY(err)) && run_batches(&t, progress, err);
    release_buffers(&t);
    pool_release(&scratch);
    bool kept = pool_adopt(memory, t.f.rows.data);
    kept &= pool_adopt(memory, t.f.values.data);
    if (!ok || !kept)
        return ok && OUT_OF_MEMORY(err);
    triangular l = {.size = s->size,
                    .panel_count = s->panel_count,
                    .row_count = (int64_t)BUFFER_COUNT(&t.f.rows, int32_t),
                    .value_count = (int64_t)(t.f.values.size / t.number_size),
                    .panels = s->panels,
                    .rows = BUFFER_ITEMS(&t.f.rows, int32_t),
                    .values = t.f.values.data,
                    .order = s->order,
                    .single = problem->single};
    if (!stages_create(&l, s->halves, s->panel_of, memory))
        return OUT_OF_MEMORY(err);
    *out = (sparse_factors){l, l, t.entries};
    return true;
}
