/* A signed distance from the cavity that is smooth in the atoms' positions. The true one has a kink
 * wherever the probe changes the atoms that it rests on, as it does all at once over a benzene
 * ring.
 *
 * Here the probe may dent the atoms. With its gaps g from them and a small `softness` e, its centre
 * c makes |c - p| + e * sum of exp(-g / e) least, and the distance of the point p is the probe's
 * radius less that. A probe too small for the mesh to see is left out: the distance is then -e
 * log(sum of exp(-g / e)), with the gaps of p itself. Both are off by about e, which drops out of
 * differences. */
#include "server/geometry/cavity/motion/carry_record.h"

/* In triangle edges. Softer surfaces give a smoother energy, and harder ones a truer slope. */
static const double ROLLING_SOFTNESS = 0.055, BARE_SOFTNESS = 0.15, SMALLEST_PROBE = 0.5;
/* In softnesses: atoms with larger gaps add under 1e-10 of one. */
static const double FURTHEST_GAP = 23;
enum { MOST_NEWTON_STEPS = 60, MOST_HALVINGS = 30 };

bool soft_surface_create(soft_surface *s, const ball *atoms, int32_t count, double probe,
                         double edge, const job *work, pool *memory, error *err) {
    bool rolls = probe >= SMALLEST_PROBE * edge;
    *s = (soft_surface){atoms, .probe = rolls ? probe : 0,
                        .softness = edge * (rolls ? ROLLING_SOFTNESS : BARE_SOFTNESS)};
    return ball_tree_build(&s->tree, atoms, count, work, memory, err);
}

typedef struct {
    const soft_surface *s;
    vec3 centre;
    double reach, gaps[MOST_CONTACTS];
    soft_contact *out;
} gathering;

/* Of too many, the nearest stay. */
static bool gather_atom(void *context, int32_t atom) {
    gathering *g = context;
    ball b = g->s->atoms[atom];
    double gap = ball_gap(b, g->centre) - g->s->probe;
    if (b.radius == 0 || gap > g->reach)
        return true;
    int place = g->out->count;
    if (place == MOST_CONTACTS) {
        place = 0;
        for (int i = 1; i < MOST_CONTACTS; i++)
            place = g->gaps[i] > g->gaps[place] ? i : place;
        if (gap >= g->gaps[place])
            return true;
    } else {
        g->out->count++;
    }
    g->out->atom[place] = atom;
    g->gaps[place] = gap;
    return true;
}

static void gather(const soft_surface *s, vec3 centre, double reach, soft_contact *out) {
    gathering g;
    g.s = s;
    g.centre = centre;
    g.reach = reach;
    g.out = out;
    out->count = 0;
    box_tree_visit(&s->tree, box_around(centre, s->probe + reach), gather_atom, &g);
}

static void touch_bare(const soft_surface *s, vec3 point, soft_contact *out) {
    /* The point is within a few softnesses of the surface, or the mesh is lost anyway. */
    double reach = (FURTHEST_GAP + 5) * s->softness, gaps[MOST_CONTACTS], least = reach, total = 0;
    gather(s, point, reach, out);
    for (int i = 0; i < out->count; i++) {
        ball b = s->atoms[out->atom[i]];
        gaps[i] = ball_gap(b, point);
        least = MIN(least, gaps[i]);
    }
    for (int i = 0; i < out->count; i++)
        total += gaps[i] = exp((least - gaps[i]) / s->softness);
    for (int i = 0; i < out->count; i++)
        out->push[i] =
            vec3_scale(vec3_unit(vec3_sub(point, s->atoms[out->atom[i]].centre)), gaps[i] / total);
    out->distance = out->count ? least - s->softness * log(total) : reach;
}

/* The function that the probe's centre makes least, with its derivatives. */
typedef struct {
    double value;
    vec3 slope;
    mat3 convex, whole; /* second derivatives: without the atoms' own curvature, and with it */
} strain;

static strain strain_at(const soft_surface *s, vec3 point, vec3 lift, soft_contact *out) {
    const double e = s->softness, per_e = 1 / e, length = sqrt(vec3_dot(lift, lift) + square(e));
    const vec3 centre = vec3_add(point, lift);
    strain f = {length, vec3_scale(lift, 1 / length), .convex = mat3_scalar(1 / length)};
    mat3_add_outer(&f.convex, -1 / length, f.slope, f.slope);
    for (int i = 0; i < out->count; i++) {
        const ball b = s->atoms[out->atom[i]];
        vec3 away = vec3_sub(centre, b.centre);
        out->push[i] = (vec3){0, 0, 0};
        if (vec3_dot(away, away) > square(b.radius + s->probe + FURTHEST_GAP * e))
            continue;
        const double distance = vec3_norm(away) + 1e-300,
                     dent = (b.radius + s->probe - distance) * per_e;
        /* Past a dent of 1 the exponential goes on as a parabola, where Newton's method is quick.
         */
        const double stiffness = exp(MIN(dent, 1)), deeper = MAX(dent - 1, 0),
                     force = stiffness * (1 + deeper), per_distance = 1 / distance;
        away = vec3_scale(away, per_distance);
        out->push[i] = vec3_scale(away, force);
        f.value += e * (force + stiffness * square(deeper) / 2);
        f.slope = vec3_sub(f.slope, out->push[i]);
        mat3_add_outer(&f.convex, stiffness * per_e, away, away);
        mat3_shift(&f.whole, -force * per_distance);
        mat3_add_outer(&f.whole, force * per_distance, away, away);
    }
    for (int i = 0; i < 3; i++)
        f.whole.row[i] = vec3_add(f.whole.row[i], f.convex.row[i]);
    return f;
}

static void touch_rolling(const soft_surface *s, vec3 point, vec3 *lift, soft_contact *out) {
    /* The centre may stray this far before the atoms near it are looked up again. */
    const double leash = 10 * s->softness, reach = FURTHEST_GAP * s->softness + 2 * leash;
    vec3 anchor = *lift, step;
    gather(s, vec3_add(point, anchor), reach, out);
    strain f = strain_at(s, point, *lift, out);
    for (int i = 0; i < MOST_NEWTON_STEPS && vec3_norm(f.slope) > 1e-6; i++) {
        if (!mat3_solve(&f.whole, f.slope, &step) && !mat3_solve(&f.convex, f.slope, &step))
            break;
        step = vec3_scale(step, -fmin(1, leash / vec3_norm(step)));
        strain next = strain_at(s, point, vec3_add(*lift, step), out);
        for (int k = 0; k < MOST_HALVINGS && next.value > f.value + 1e-12 * s->probe; k++) {
            step = vec3_scale(step, 0.5);
            next = strain_at(s, point, vec3_add(*lift, step), out);
        }
        *lift = vec3_add(*lift, step);
        f = next;
        if (vec3_distance(*lift, anchor) > leash) {
            gather(s, vec3_add(point, anchor = *lift), reach, out);
            f = strain_at(s, point, *lift, out);
        }
    }
    out->distance = s->probe - f.value;
}

void soft_surface_touch(const soft_surface *s, vec3 point, vec3 *lift, soft_contact *out) {
    if (s->probe > 0)
        touch_rolling(s, point, lift, out);
    else
        touch_bare(s, point, out);
}
