/* A sample at the observed places between the points. Each in turn is kriged from the few points
 * and earlier places that tell most about it, and gets noise for what they leave open. */
#include "server/models/field/calls/kriging/conditioning.h"
#include "server/models/field/calls/kriging/nearby.h"
#include "server/models/field/calls/kriging/tuning.h"
#include "server/models/steps.h"

typedef struct {
    int64_t nodes[3];
    double length2; /* as the kernel measures it */
} offset;

typedef struct {
    const kriging *k;
    const grid *g;
    precedence added;
    offset *offsets; /* the shortest first */
    size_t offset_count;
    stencil *out;
} planning;

typedef struct {
    int count;
    int32_t unknowns[MOST_CANDIDATES];
} candidates;

/* `side` nodes along each axis around a position, `stride` apart. */
static void add_window(const planning *p, vec3 position, int64_t side, int64_t stride,
                       candidates *c) {
    int64_t first[3], count[3];
    for (int axis = 0; axis < 3; axis++) {
        int64_t last = p->g->shape[axis] - 1;
        count[axis] = MIN(side, last / stride + 1);
        double span = (double)((count[axis] - 1) * stride);
        first[axis] = (int64_t)clamp(round(grid_coordinate(p->g, position, axis) - span / 2), 0,
                                     (double)last - span);
    }
    for (int64_t i = 0; i < count[0] * count[1] * count[2] && c->count < MOST_CANDIDATES; i++) {
        int64_t at[3] = {i % count[0], i / count[0] % count[1], i / count[0] / count[1]}, node = 0;
        for (int axis = 2; axis >= 0; axis--)
            node = node * p->g->shape[axis] + first[axis] + at[axis] * stride;
        c->unknowns[c->count++] = field_unknown(p->k->f, (size_t)node);
    }
}

static bool is_volume(const grid *g) {
    return g->shape[0] > 1 && g->shape[1] > 1 && g->shape[2] > 1;
}

static int shortest_first(const void *left, const void *right) {
    const double a = ((const offset *)left)->length2, b = ((const offset *)right)->length2;
    return (a > b) - (a < b);
}

/* Under a strong anisotropy, the nodes that tell most are far away along a narrow strip. */
static bool find_offsets(planning *p, pool *memory) {
    int64_t reach[3];
    size_t count = 1;
    for (int axis = 0; axis < 3; axis++) {
        reach[axis] = MIN(2 * (p->g->shape[axis] - 1), is_volume(p->g) ? 14 : 64);
        count *= (size_t)(2 * reach[axis] + 1);
    }
    p->offsets = TAKE(memory, offset, count);
    for (size_t i = 0; p->offsets && i < count; i++) {
        double lag[3];
        int64_t rest = (int64_t)i;
        for (int axis = 0; axis < 3; rest /= 2 * reach[axis++] + 1) {
            p->offsets[i].nodes[axis] = rest % (2 * reach[axis] + 1) - reach[axis];
            lag[axis] = (double)p->offsets[i].nodes[axis] * p->g->spacing[axis];
        }
        const field_settings *s = &p->k->f->settings;
        p->offsets[i].length2 =
            vec3_distance2(field_place(s, (vec3){0}, (vec3){lag[0], lag[1], lag[2]}),
                           field_place(s, (vec3){0}, (vec3){0}));
    }
    if (p->offsets)
        qsort(p->offsets, count, sizeof *p->offsets, shortest_first);
    p->offset_count = MIN(count, 16 * NEAREST_OFFSETS);
    return p->offsets != NULL;
}

/* Those that a window of `side` nodes lacks. The position may be outside the grid. */
static void add_offsets(const planning *p, vec3 position, int64_t side, candidates *c) {
    int64_t centre[3];
    for (int axis = 0; axis < 3; axis++)
        centre[axis] = p->g->shape[axis] > 1
                           ? llround(clamp(grid_coordinate(p->g, position, axis), -1e9, 1e9))
                           : 0;
    int taken = 0;
    for (const offset *o = p->offsets; o < p->offsets + p->offset_count && taken < NEAREST_OFFSETS;
         o++) {
        bool on_grid = true, in_window = true;
        int64_t node = 0;
        for (int axis = 2; axis >= 0; axis--) {
            const int64_t at = centre[axis] + o->nodes[axis];
            on_grid &= at >= 0 && at < p->g->shape[axis];
            in_window &= 2 * llabs(o->nodes[axis]) < side;
            node = node * p->g->shape[axis] + at;
        }
        taken += on_grid;
        if (on_grid && !in_window)
            c->unknowns[c->count++] = field_unknown(p->k->f, (size_t)node);
    }
}

/* Without a grid: the nearest points, and a few from each ever larger box beside them. */
static void add_scattered(const planning *p, vec3 place, candidates *c) {
    enum { FROM_EACH_BOX = 12 };
    const box_tree *tree = &p->k->o.points;
    int32_t nearest[MOST_NEIGHBOURS];
    box_tree_neighbours(tree, place, MOST_NEIGHBOURS, nearest);
    for (int i = 0; i < MOST_NEIGHBOURS && nearest[i] >= 0; i++)
        c->unknowns[c->count++] = field_unknown(p->k->f, (size_t)nearest[i]);
    for (int32_t node = 1; node_level(node) < tree->depth;) {
        node = 2 * node + (box_gap2(tree->bounds[2 * node + 1], box_around(place, 0)) <
                           box_gap2(tree->bounds[2 * node], box_around(place, 0)));
        const int32_t *others = tree->order + node_begin(tree->count, node ^ 1),
                      size = node_size(tree->count, node ^ 1);
        for (int64_t i = 0, count = MIN(size, FROM_EACH_BOX); i < count; i++)
            c->unknowns[c->count++] =
                field_unknown(p->k->f, (size_t)others[(2 * i + 1) * size / (2 * count)]);
    }
}

/* Wider and sparser windows serve a place outside the grid. */
static void find_candidates(const planning *p, int32_t rank, candidates *c) {
    const int64_t *shape = p->g->shape, longest = MAX(shape[0], MAX(shape[1], shape[2]));
    const vec3 position = p->k->o.positions[p->added.order[rank]];
    const bool volume = is_volume(p->g);
    c->count = precedence_neighbours(&p->added, rank, rank, NEARBY_PLACES, c->unknowns);
    for (int i = 0; i < c->count; i++)
        c->unknowns[i] = p->k->f->size + p->added.order[c->unknowns[i]];
    if (!grid_size(p->g)) {
        add_scattered(p, p->k->s.places[p->k->f->size + p->added.order[rank]], c);
        return;
    }
    add_window(p, position, volume ? 6 : 12, 1, c);
    add_offsets(p, position, volume ? 6 : 12, c);
    for (int64_t stride = volume ? 3 : 4; stride < longest; stride *= 3)
        add_window(p, position, volume ? 4 : 6, stride, c);
}

/* A Cholesky factor of the candidates' covariance, whose pivots each lower the target's variance
 * most. The target is the last column. */
typedef struct {
    double rows[LARGE_STENCIL][MOST_CANDIDATES + 1];
    double variance[MOST_CANDIDATES + 1], with_target[MOST_CANDIDATES + 1]; /* given the pivots */
    double at[3][MOST_CANDIDATES + 1];
    int pivots[LARGE_STENCIL];
} selection;

static int best_candidate(const selection *s, int count, double sill) {
    int best = -1;
    double gain = 1e-5 * s->variance[count];
    for (int j = 0; j < count; j++)
        if (s->variance[j] > 1e-9 * sill && square(s->with_target[j]) > gain * s->variance[j]) {
            best = j;
            gain = square(s->with_target[j]) / s->variance[j];
        }
    return best;
}

static void make_stencil(const planning *p, int32_t rank, selection *s, stencil *out) {
    const kriging *k = p->k;
    const double nugget = k->f->settings.nugget, sill = k->f->settings.variance + nugget;
    /* The weights must not magnify the little by which the nodes differ from the kernel. */
    const double ridge = fmax(k->ridge, k->f->raster_error * k->f->settings.variance);
    candidates c = {0};
    find_candidates(p, rank, &c);
    out->target = k->f->size + p->added.order[rank];
    const int n = c.count;
    point_set all = {n + 1, {s->at[0], s->at[1], s->at[2]}, {NULL}};
    for (int j = 0; j <= n; j++) {
        point_set_put(&all, j, k->s.places[j < n ? c.unknowns[j] : out->target]);
        s->variance[j] = sill + (j < n ? ridge : 0);
    }
    covariance_sum_row(&k->s.kernel, point_set_at(&all, n), &all, s->with_target);
    for (int pivot; out->count < out->room && (pivot = best_candidate(s, n, sill)) >= 0;
         out->count++) {
        double *row = s->rows[out->count], scale = 1 / sqrt(s->variance[pivot]);
        covariance_sum_row(&k->s.kernel, point_set_at(&all, pivot), &all, row);
        for (int j = 0; j < n; j++) /* windows overlap */
            row[j] += c.unknowns[j] == c.unknowns[pivot] ? nugget : 0;
        row[pivot] += ridge;
        for (int i = 0; i < out->count; i++)
            add_multiple(row, -s->rows[i][pivot], s->rows[i], (size_t)n + 1);
        for (int j = n; j >= 0; j--) {
            row[j] *= scale;
            s->variance[j] -= square(row[j]);
            s->with_target[j] -= row[j] * row[n];
        }
        s->pivots[out->count] = pivot;
        out->unknowns[out->count] = c.unknowns[pivot];
    }
    for (int i = out->count - 1; i >= 0; i--) {
        double rest = s->rows[i][n];
        for (int j = i + 1; j < out->count; j++)
            rest -= s->rows[i][s->pivots[j]] * out->weights[j];
        out->weights[i] = rest / s->rows[i][s->pivots[i]];
    }
    out->deviation = sqrt(fmax(s->variance[n], 0));
}

static bool make_stencils(void *context, size_t first, int count) {
    const planning *p = context;
    auto_pool scratch = {0};
    selection *s = TAKE(&scratch, selection, 1);
    for (size_t i = first; s && i < first + (size_t)count; i++)
        make_stencil(p, (int32_t)i, s, &p->out[i]);
    return s != NULL;
}

static bool make_room(const planning *p, pool *memory) {
    const observations *o = &p->k->o;
    size_t total = 0, large = 0;
    for (size_t rank = 0; rank < o->added; rank++) {
        bool outside = false;
        for (int axis = 0; grid_size(p->g) && axis < 3; axis++) {
            double at = grid_coordinate(p->g, o->positions[p->added.order[rank]], axis);
            outside |= at < -0.5 || at > (double)p->g->shape[axis] - 0.5;
        }
        p->out[rank].room = outside && large++ < MOST_LARGE_STENCILS ? LARGE_STENCIL : STENCIL;
        total += (size_t)p->out[rank].room;
    }
    int32_t *unknowns = TAKE(memory, int32_t, total);
    double *weights = TAKE(memory, double, total);
    for (size_t rank = 0, at = 0; unknowns && weights && rank < o->added;
         at += (size_t)p->out[rank++].room) {
        p->out[rank].unknowns = unknowns + at;
        p->out[rank].weights = weights + at;
    }
    return unknowns && weights;
}

stencil *stencils_create(const kriging *k, const grid *g, const job *work, pool *memory,
                         error *err) {
    auto_pool scratch = {0};
    planning p = {k, g, .out = TAKE(memory, stencil, k->o.added)};
    bool ok = ((p.out && (!grid_size(g) || find_offsets(&p, &scratch))) || OUT_OF_MEMORY(err)) &&
              precedence_create(&p.added, k->s.places + k->f->size, (int32_t)k->o.added,
                                NEARBY_PLACES, false, work, &scratch, err) &&
              (make_room(&p, memory) || OUT_OF_MEMORY(err)) &&
              for_batch_chunks(work, k->o.added, 64, make_stencils, &p, err);
    return ok ? p.out : NULL;
}

void stencils_apply(const stencil *stencils, const kriging *k, double *x, size_t width) {
    for (size_t i = 0; i < k->o.added; i++) {
        const stencil *s = &stencils[i];
        double *row = x + (size_t)s->target * width;
        for (size_t column = 0; column < width; column++)
            row[column] *= s->deviation;
        for (int j = 0; j < s->count; j++)
            add_multiple(row, s->weights[j], x + (size_t)s->unknowns[j] * width, width);
    }
}
