#include "server/models/pcm/reaction.h"

#include "server/algebra/block.h"
#include "server/kernels/laplace/laplace.h"
#include "server/models/pcm/pcm.h"
#include "server/request/coordinates.h"

enum { TARGETS_PER_STEP = 16, SOURCES_AT_ONCE = 256, MOST_POTENTIALS = 1 << 26 };

typedef struct {
    const pcm_operator *p;
    const job *work;
    point_set targets;
    const double *charges;
    size_t sets;
    double *potential;
    atomic_int too_close;
} summation;

static bool sum_at_targets(void *context, size_t step, int worker) {
    (void)worker;
    summation *s = context;
    const pcm_operator *p = s->p;
    int first = (int)step * TARGETS_PER_STEP;
    point_set targets = point_set_part(&s->targets, first, TARGETS_PER_STEP);
    double kernel[SOURCES_AT_ONCE * TARGETS_PER_STEP], largest[TARGETS_PER_STEP] = {0};
    for (int from = 0; from < p->points.count; from += SOURCES_AT_ONCE) {
        point_set sources = point_set_part(&p->points, from, SOURCES_AT_ONCE);
        laplace_kernel(NULL, &sources, &targets, kernel);
        block_product((int)s->sets, targets.count, sources.count,
                      by_rows(s->charges + from, p->points.count), kernel, targets.count,
                      s->potential + first, s->targets.count, BLOCK_ADD);
        for (int i = 0; i < sources.count; i++)
            for (int j = 0; j < targets.count; j++)
                largest[j] = MAX(largest[j], kernel[i * targets.count + j]);
    }
    for (int j = 0; j < targets.count; j++) {
        s->too_close += square(4 * M_PI * largest[j]) * p->area > p->points.count;
        for (size_t k = 0; k < s->sets; k++)
            s->potential[k * (size_t)s->targets.count + (size_t)(first + j)] *=
                4 * M_PI / p->bohr_per_unit;
    }
    error ignored;
    return job_continues(s->work, &ignored);
}

bool pcm_reaction_potential(const instance *op, const call *c, reply *out) {
    const pcm_operator *p = op->state;
    const members *f = &c->members;
    array charges, coordinates;
    vec3 *positions;
    size_t batch;
    if (!members_only(f, NAMES("charges", "positions")) ||
        !call_vectors(c, "charges", (size_t)p->points.count, "points", &charges, &batch) ||
        !member_array(f, "positions", 2, 2, &coordinates) ||
        !coordinates_to_points(f, "positions", &coordinates, 3, &positions))
        return false;
    size_t count = coordinates.shape[0];
    if (count * batch > MOST_POTENTIALS)
        return MEMBER_PAST_LIMIT(f, "positions", "would make %zu values and the limit is %d",
                                 count * batch, MOST_POTENTIALS);
    summation s = {p, c->work, .charges = charges.data, MAX(batch, 1),
                   reply_add_vector(out, "potential", batch, count)};
    if (!s.potential || !point_set_allocate(&s.targets, (int)count, false, f->memory))
        return OUT_OF_MEMORY(f->err);
    for (int i = 0; i < s.targets.count; i++)
        point_set_put(&s.targets, i, positions[i]);
    job_for(c->work, (count + TARGETS_PER_STEP - 1) / TARGETS_PER_STEP, sum_at_targets, &s);
    if (s.too_close)
        job_warn(c->work,
                 "%d positions are closer to the surface than its points are to each other, so "
                 "their potential is rough",
                 (int)s.too_close);
    return job_continues(c->work, f->err);
}
