/* The solvent-excluded surface as a level set: the probe radius, less the distance to the exposed
 * part of the spheres inflated by the probe. An octree keeps, near the surface, the few spheres and
 * arcs that can be nearest, so an evaluation costs the same for any number of atoms. */
#include "common/buffer.h"
#include "server/geometry/cavity/meshing.h"

/* Distances are exact up to this many grid cells from the surface; vertices stay well within. */
static const double EXACT_CELLS = 1.5;

enum { SHORT_LIST = 16 }; /* a block with more spheres and arcs is divided once more */

typedef struct {
    int32_t children; /* first of eight; 0 for a leaf */
    int32_t side;     /* of a leaf far from the surface: -1 inside, 1 outside; else 0 */
    int32_t sphere_count, arc_count;
    size_t list; /* the spheres' numbers, then the arcs' */
} octant;

typedef struct {
    const accessible_surface *accessible;
    const exposure *exposed;
    double probe, spacing, band;
    vec3 origin;
    int32_t size; /* of the root, in cells */
    const octant *octants;
    const int32_t *lists;
} octree;

/* Only the sphere in which `p` lies deepest can hold its nearest exposed point inside a patch.
 * If that point is covered, the nearest one is on an arc. */
static double evaluate(const octree *o, const int32_t *list, int32_t spheres, int32_t arcs, vec3 p,
                       vec3 *gradient) {
    const covered_sphere *deepest = &o->exposed->spheres[list[0]];
    double depth = -INFINITY;
    for (int32_t i = 0; i < spheres; i++) {
        const covered_sphere *s = &o->exposed->spheres[list[i]];
        double here = s->ball.radius - vec3_distance(p, s->ball.centre);
        if (here > depth) {
            depth = here;
            deepest = s;
        }
    }
    *gradient = vec3_unit(vec3_sub(p, deepest->ball.centre));
    bool is_free = depth <= 0 && !(o->accessible->fills_voids && deepest->faces_void);
    if (is_free || accessible_at(o->accessible, deepest, *gradient))
        return o->probe - depth;
    if (arcs == 0)
        return -INFINITY;
    double least = INFINITY;
    int32_t best = spheres;
    for (int32_t i = spheres; i < spheres + arcs; i++) {
        const double distance2 = arc_distance2(&o->exposed->arcs[list[i]], p);
        best = distance2 < least ? i : best;
        least = MIN(distance2, least);
    }
    const vec3 nearest = arc_nearest_point(&o->exposed->arcs[list[best]], p);
    least = vec3_distance2(p, nearest);
    if (least > square(1e-9 * o->spacing))
        *gradient = vec3_unit(vec3_sub(nearest, p));
    return o->probe - sqrt(least);
}

static double signed_distance(const void *context, vec3 p, vec3 *gradient) {
    const octree *o = context;
    vec3 cell = vec3_scale(vec3_sub(p, o->origin), 1 / o->spacing);
    int32_t x = (int32_t)clamp(cell.x, 0, o->size - 1), y = (int32_t)clamp(cell.y, 0, o->size - 1);
    int32_t z = (int32_t)clamp(cell.z, 0, o->size - 1);
    const octant *at = o->octants;
    for (int32_t half = o->size / 2; at->children; half /= 2)
        at = &o->octants[at->children + !!(x & half) + 2 * !!(y & half) + 4 * !!(z & half)];
    *gradient = (vec3){0, 0, 0};
    if (at->side)
        return at->side * o->band;
    double d = evaluate(o, o->lists + at->list, at->sphere_count, at->arc_count, p, gradient);
    return clamp(d, -o->band, o->band);
}

typedef struct {
    octree *tree;
    buffer octants, lists, blocks;
    buffer stack; /* the lists of the octants being divided */
    buffer gaps;
} growth;

/* Pushes those of the parent's spheres and arcs that matter within `reach` of `centre`. */
static bool narrow(growth *g, const octant *parent, vec3 centre, double reach, octant *own) {
    const exposure *e = g->tree->exposed;
    *own = (octant){.list = BUFFER_COUNT(&g->stack, int32_t)};
    int32_t total = parent->sphere_count + parent->arc_count;
    int32_t *kept = buffer_extend(&g->stack, (size_t)total * sizeof *kept);
    g->gaps.size = 0;
    double *gaps = buffer_extend(&g->gaps, (size_t)total * sizeof *gaps);
    if (!kept || !gaps)
        return false;
    const int32_t *list = BUFFER_ITEMS(&g->stack, int32_t) + parent->list;
    double deepest = INFINITY, nearest = g->tree->probe + g->tree->band - reach;
    for (int32_t i = 0; i < parent->sphere_count; i++) {
        gaps[i] = ball_gap(e->spheres[list[i]].ball, centre);
        deepest = MIN(deepest, gaps[i]);
    }
    for (int32_t i = parent->sphere_count; i < total; i++) {
        gaps[i] = sqrt(arc_distance2(&e->arcs[list[i]], centre));
        nearest = MIN(nearest, gaps[i]);
    }
    for (int32_t i = 0; i < total; i++) {
        const bool is_arc = i >= parent->sphere_count;
        kept[own->sphere_count + own->arc_count] = list[i];
        *(is_arc ? &own->arc_count : &own->sphere_count) +=
            gaps[i] <= (is_arc ? nearest : deepest) + 2 * reach;
    }
    return true;
}

static bool grow(growth *g, int32_t index, const octant *parent, const int32_t low[3],
                 int32_t size) {
    const octree *o = g->tree;
    double half = size / 2.0, reach = 1.001 * sqrt(3) * half * o->spacing;
    vec3 gradient;
    vec3 centre =
        vec3_step(o->origin, o->spacing, (vec3){low[0] + half, low[1] + half, low[2] + half});
    octant own, stored = {0};
    if (!narrow(g, parent, centre, reach, &own))
        return false;
    const int32_t *list = BUFFER_ITEMS(&g->stack, int32_t) + own.list;
    double d = evaluate(o, list, own.sphere_count, own.arc_count, centre, &gradient);
    bool ok = true;
    if (fabs(d) > reach + o->band) {
        stored.side = d < 0 ? -1 : 1;
    } else if (size < BLOCK_CELLS ||
               (size == BLOCK_CELLS && own.sphere_count + own.arc_count <= SHORT_LIST)) {
        stored = own;
        stored.list = BUFFER_COUNT(&g->lists, int32_t);
        ok = buffer_append(&g->lists, list,
                           (size_t)(own.sphere_count + own.arc_count) * sizeof *list);
    } else {
        stored.children = (int32_t)BUFFER_COUNT(&g->octants, octant);
        ok = buffer_extend(&g->octants, 8 * sizeof(octant)) != NULL;
        for (int c = 0; ok && c < 8; c++) {
            int32_t corner[3];
            for (int axis = 0; axis < 3; axis++)
                corner[axis] = low[axis] + (c >> axis & 1) * (size / 2);
            ok = grow(g, stored.children + c, &own, corner, size / 2);
        }
    }
    if (ok && size == BLOCK_CELLS && fabs(d) <= reach)
        ok = buffer_append(&g->blocks, low, 3 * sizeof *low) &&
             BUFFER_COUNT(&g->blocks, int32_t[3]) <= MAX_ELEMENTS;
    BUFFER_ITEMS(&g->octants, octant)[index] = stored;
    g->stack.size = own.list * sizeof(int32_t);
    return ok;
}

static bool place_root(octree *o, error *err) {
    box bounds = EMPTY_BOX;
    for (int32_t i = 0; i < o->exposed->sphere_count; i++) {
        ball b = o->exposed->spheres[i].ball;
        bounds = box_join(bounds, box_around(b.centre, b.radius - o->probe));
    }
    /* Uneven margins keep grid nodes off the planes of symmetric molecules. */
    o->origin = vec3_step(bounds.low, -o->spacing, (vec3){2.318, 2.414, 2.577});
    vec3 side = vec3_sub(bounds.high, o->origin);
    double longest = MAX(side.x, MAX(side.y, side.z)), cells = longest / o->spacing + 3;
    if (!(cells < 1 << (GRID_BITS - 1)))
        return FAIL(err, ERROR_LIMIT,
                    "the atoms span %g, too far for triangles of this size: the limit is %g",
                    longest, o->spacing * (1 << (GRID_BITS - 1)));
    for (o->size = BLOCK_CELLS; o->size < cells;)
        o->size *= 2;
    return true;
}

bool excluded_surface_create(const accessible_surface *accessible, double probe, double spacing,
                             level_set *surface, sparse_grid *grid, pool *memory, error *err) {
    const exposure *inflated = &accessible->exposed;
    octree *o = TAKE(memory, octree, 1);
    if (!o)
        return OUT_OF_MEMORY(err);
    *o = (octree){accessible, .exposed = inflated, .probe = probe, .spacing = spacing,
                  .band = EXACT_CELLS * spacing};
    if (!place_root(o, err))
        return false;
    growth g = {.tree = o};
    octant all = {.sphere_count = inflated->sphere_count, .arc_count = inflated->arc_count};
    for (int32_t i = 0; i < all.sphere_count + all.arc_count; i++)
        buffer_append(&g.stack, &(int32_t){i < all.sphere_count ? i : i - all.sphere_count},
                      sizeof i);
    bool ok =
        buffer_extend(&g.octants, sizeof(octant)) && grow(&g, 0, &all, (int32_t[3]){0}, o->size);
    o->octants = BUFFER_ITEMS(&g.octants, octant);
    o->lists = BUFFER_ITEMS(&g.lists, int32_t);
    *surface = (level_set){signed_distance, o};
    *grid = (sparse_grid){o->origin, spacing, (void *)g.blocks.data,
                          (int32_t)BUFFER_COUNT(&g.blocks, int32_t[3])};
    buffer_release(&g.stack);
    buffer_release(&g.gaps);
    ok &= pool_adopt(memory, g.octants.data);
    ok &= pool_adopt(memory, g.lists.data);
    ok &= pool_adopt(memory, g.blocks.data);
    if (grid->block_count > MAX_ELEMENTS)
        return FAIL(err, ERROR_LIMIT,
                    "the cavity would have more than %d triangles; raise `element_area`",
                    MAX_ELEMENTS);
    return ok || OUT_OF_MEMORY(err);
}
