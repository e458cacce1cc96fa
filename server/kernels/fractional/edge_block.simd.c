#include "server/kernels/fractional/edge_block.h"

#include "server/algebra/octave_lookup.h"

/* The shared terms serve lines that cross at more than the first sine or are parallel to the
 * second. Unless the edges are in one line to rounding, they must be so many lengths out of it. All
 * other pairs are rare, and go one by one. */
static const double CROSSING_SINE = 1e-8, PARALLEL_SINE = 1e-11, OUT_OF_LINE = 1e-4;

typedef struct {
    vec x, y;
} vec_pair;

typedef struct {
    vec_pair from, to, direction;
    vec length, rounding;
} vec_edge;

typedef struct {
    vec crossing, parallel;
} terms;

ALWAYS_INLINE vec_pair both(vec3 p) {
    return (vec_pair){vec_all(p.x), vec_all(p.y)};
}

ALWAYS_INLINE vec_pair minus(vec_pair a, vec_pair b) {
    return (vec_pair){a.x - b.x, a.y - b.y};
}

ALWAYS_INLINE vec cross(vec_pair a, vec_pair b) {
    return a.x * b.y - a.y * b.x;
}

ALWAYS_INLINE vec inner(vec_pair a, vec_pair b) {
    return a.x * b.x + a.y * b.y;
}

ALWAYS_INLINE vec_edge own_edges(const edge_block *b, int at, int count) {
    vec_edge e = {
        {vec_gather(b->x, b->from + at, 1, count), vec_gather(b->y, b->from + at, 1, count)},
        {vec_gather(b->x, b->to + at, 1, count), vec_gather(b->y, b->to + at, 1, count)},
        {vec_load_some(b->ux + at, count), vec_load_some(b->uy + at, count)},
        .length = vec_load_some(b->length + at, count)};
    e.rounding = 1e-14 * (e.length + vec_abs(e.from.x) + vec_abs(e.from.y));
    return e;
}

/* For a point at `offset` from an end of the edge; `power` is r^p. */
ALWAYS_INLINE terms from_end(const edge_integrator *in, const vec_edge *e, vec_pair offset,
                             vec power) {
    vec t = inner(offset, e->direction), d = cross(offset, e->direction);
    vec d2 = vec_select(vec_abs(d) > e->rounding, d * d, (vec){0}) + TINY_SQUARE;
    vec from_foot = t * power *
                    octave_lookup(in->table, EDGE_LOWEST_OCTAVE, EDGE_PIECES, t * t / d2, 1,
                                  1 / (1 + in->power));
    return (terms){d * from_foot, t * from_foot - power * inner(offset, offset) / (2 + in->power)};
}

ALWAYS_INLINE terms face(const edge_integrator *in, const vec_edge *e, vec_pair point,
                         vec power_from, vec power_to) {
    terms first = from_end(in, e, minus(point, e->from), power_from),
          second = from_end(in, e, minus(point, e->to), power_to);
    return (terms){first.crossing - second.crossing, first.parallel - second.parallel};
}

ALWAYS_INLINE void find_powers(const edge_block *b) {
    const int ends = b->own->ends.count;
    const vec3 *points = BUFFER_ITEMS(&b->others->points, vec3);
    for (ptrdiff_t q = 0; q < b->others->ends.count; q++)
        for (int i = 0; i < ends; i += LANES) {
            vec_pair offset = minus(both(points[q]), (vec_pair){vec_load_some(b->x + i, ends - i),
                                                                vec_load_some(b->y + i, ends - i)});
            vec_store_some(
                b->powers + q * ends + i,
                vec_exp(b->integrator->power / 2 * vec_log(TINY_SQUARE + inner(offset, offset))),
                ends - i);
        }
}

ALWAYS_INLINE void face_own_edges(const edge_block *b) {
    const int ends = b->own->ends.count, edges = b->own->edges.count;
    const vec3 *points = BUFFER_ITEMS(&b->others->points, vec3);
    for (int i = 0; i < edges; i += LANES) {
        const int count = edges - i;
        const vec_edge e = own_edges(b, i, count);
        for (ptrdiff_t q = 0; q < b->others->ends.count; q++) {
            const double *powers = b->powers + q * ends;
            terms t =
                face(b->integrator, &e, both(points[q]), vec_gather(powers, b->from + i, 1, count),
                     vec_gather(powers, b->to + i, 1, count));
            vec_store_some(b->crossing + q * edges + i, t.crossing, count);
            vec_store_some(b->parallel + q * edges + i, t.parallel, count);
        }
    }
}

ALWAYS_INLINE void face_other_edge(const edge_block *b, const vec_edge *other, ptrdiff_t c,
                                   ptrdiff_t d) {
    const int ends = b->own->ends.count;
    for (int i = 0; i < ends; i += LANES) {
        const int count = ends - i;
        vec_pair point = {vec_load_some(b->x + i, count), vec_load_some(b->y + i, count)};
        terms t = face(b->integrator, other, point, vec_load_some(b->powers + c * ends + i, count),
                       vec_load_some(b->powers + d * ends + i, count));
        vec_store_some(b->facing + i, t.crossing, count);
    }
}

/* The other edge runs from its end c to its end d. */
ALWAYS_INLINE void fill_row(const edge_block *b, ptrdiff_t c, ptrdiff_t d, double *row) {
    const int edges = b->own->edges.count;
    const vec3 *own = BUFFER_ITEMS(&b->own->points, vec3),
               *points = BUFFER_ITEMS(&b->others->points, vec3);
    const vec3 cd[2] = {points[c], points[d]};
    const vec_edge other = {both(cd[0]), both(cd[1]),
                            .direction = both(vec3_unit(vec3_sub(cd[1], cd[0])))};
    face_other_edge(b, &other, c, d);
    for (int i = 0; i < edges; i += LANES) {
        const int count = edges - i;
        const vec_edge e = own_edges(b, i, count);
        vec sine = cross(e.direction, other.direction);
        vec off = vec_abs(cross(minus(other.from, e.from), e.direction)) +
                  vec_abs(cross(minus(other.to, e.from), e.direction));
        vec_mask apart = off > OUT_OF_LINE * e.length,
                 crosses = apart & (vec_abs(sine) > CROSSING_SINE),
                 is_parallel = (apart | (off < e.rounding / 2)) & (vec_abs(sine) < PARALLEL_SINE);
        vec crossing = vec_load_some(b->crossing + c * edges + i, count) -
                       vec_load_some(b->crossing + d * edges + i, count) -
                       vec_gather(b->facing, b->from + i, 1, count) +
                       vec_gather(b->facing, b->to + i, 1, count);
        vec parallel = vec_load_some(b->parallel + d * edges + i, count) -
                       vec_load_some(b->parallel + c * edges + i, count);
        vec_store_some(row + i,
                       vec_select(crosses, crossing / ((2 + b->integrator->power) * sine),
                                  parallel * inner(e.direction, other.direction)),
                       count);
        unsigned left =
            vec_above(vec_select(crosses | is_parallel, (vec){0}, vec_all(1)), (vec){0});
        for (int k = i; left && k < edges; k++, left >>= 1)
            if (left & 1)
                segment_pair_integral(b->integrator, (vec3[]){own[b->from[k]], own[b->to[k]]}, cd,
                                      row + k);
    }
}

SIMD_FUNCTION(edge_block_fill, (const edge_block *b), (b)) {
    const int32_t *ends = BUFFER_ITEMS(&b->others->pairs, int32_t);
    find_powers(b);
    face_own_edges(b);
    for (ptrdiff_t j = 0; j < b->others->edges.count; j++)
        fill_row(b, ends[2 * j], ends[2 * j + 1], b->integrals + j * b->own->edges.count);
}
