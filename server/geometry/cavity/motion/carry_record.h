/* What carrying a mesh leaves behind for its derivative, and the steps that both take. */
#pragma once

#include "common/space/mat3.h"
#include "server/algebra/sparse.h"
#include "server/geometry/cavity/motion/carrying.h"

typedef struct {
    const mesh *mesh;   /* at the reference */
    const sparse *near; /* column v lists the atoms near vertex v */
    const ball *reference, *atoms;
    const mat3 *rotation; /* of the molecule */
    double edge;          /* the size of the triangles */
    /* Filled by anchors_follow. */
    int32_t *atom_of;     /* per triangle: the one that it lies on */
    struct anchor *items; /* one for each entry of `near` */
    double *shares;       /* per corner: its triangle's weight around the vertex */
    vec3 *stages;         /* the vertices before each first step, and at the end */
} anchors;

/* Improves a guess of the vertices in place. False when out of memory. */
bool anchors_follow(anchors *a, vec3 *vertices, pool *memory);

/* Turns the derivatives by its result into those by the guess. Adds to those by the atoms, and to
 * the `torque` of rigid_fit.c. `scratch` is twice as large as `by_vertex`. */
void anchors_pull_back(const anchors *a, vec3 *by_vertex, vec3 *by_atom, vec3 *torque,
                       vec3 *scratch);

typedef struct {
    const ball *reference, *atoms;
    int32_t count;
    /* Of the reference. A line's rotation about itself cannot be told, and is left out. */
    enum { FIT_POINT, FIT_LINE, FIT_BODY } shape;
    vec3 from, to;       /* the centres */
    vec3 axis;           /* of a line, at the reference */
    vec3 start, towards; /* a line is rotated the shortest way between these */
    mat3 rotation;
} rigid_fit;

rigid_fit rigid_fit_of(const ball *reference, const ball *atoms, int32_t count);

/* Adds the derivatives by the atoms' positions of a number that changes by torque . angle with the
 * rotation. */
void rigid_fit_pull_back(const rigid_fit *fit, vec3 torque, vec3 *by_atom);

typedef struct {
    const ball *atoms;
    box_tree tree;
    double probe, softness;
} soft_surface;

/* `edge` is the size of the mesh's triangles. */
bool soft_surface_create(soft_surface *s, const ball *atoms, int32_t count, double probe,
                         double edge, const job *work, pool *memory, error *err);

enum { MOST_CONTACTS = 64 };

/* The distance changes by the sum over these atoms of push . (dp - dx). */
typedef struct {
    double distance;
    int count;
    int32_t atom[MOST_CONTACTS];
    vec3 push[MOST_CONTACTS];
} soft_contact;

/* `lift` leads from `point` to the probe's centre. It comes in as a guess, which picks the sheet of
 * the surface. */
void soft_surface_touch(const soft_surface *s, vec3 point, vec3 *lift, soft_contact *out);

enum {
    PASSES = 4,
    SAMPLES = 3, /* per triangle */
    TRIANGLES_PER_STEP = 128
};
/* As in mesh_balance: the first pass removes the smooth part of the offsets, and later ones
 * overshoot. */
static const double RELAXATIONS[PASSES] = {1, 1.8, 1.8, 1.8};

typedef struct carry_record {
    const carriage *what;
    rigid_fit fit;
    soft_surface surface;
    anchors anchors; /* without a probe */
    double edge;
    sparse blend;             /* column v has the atoms' weights at vertex v */
    vec3 *arms, *normals;     /* per vertex, rotated: from its mean of the atoms, and outwards */
    double *shares;           /* per corner: its triangle's share of the area around the vertex */
    double *targets;          /* per triangle: the offset at the reference */
    vec3 *slopes;             /* per triangle: the mean gradient of the distance there */
    vec3 *stages[PASSES + 1]; /* the vertices before each pass, and after the last */
    vec3 *lifts[PASSES + 1];  /* per sample, for each stage */
} record;

static inline size_t steps_for(const mesh *m) {
    return ((size_t)m->triangle_count + TRIANGLES_PER_STEP - 1) / TRIANGLES_PER_STEP;
}

static inline int32_t step_end(const mesh *m, size_t step) {
    return MIN(m->triangle_count, ((int32_t)step + 1) * TRIANGLES_PER_STEP);
}

static inline mesh stage_of(const record *r, int stage) {
    mesh m = *r->what->mesh;
    m.vertices = r->stages[stage];
    return m;
}

/* Without a probe, a triangle has one sphere for good. */
static inline void touch(const soft_surface *surface, const int32_t *atom_of, const mesh *m,
                         int32_t sample, vec3 *lift, soft_contact *out) {
    vec3 point = mesh_sample(m, sample / SAMPLES, sample % SAMPLES);
    if (!atom_of) {
        soft_surface_touch(surface, point, lift, out);
        return;
    }
    ball b = surface->atoms[out->atom[0] = atom_of[sample / SAMPLES]];
    out->count = 1;
    out->distance = ball_gap(b, point);
    out->push[0] = vec3_unit(vec3_sub(point, b.centre));
}
