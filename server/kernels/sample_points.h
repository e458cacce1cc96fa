/* One vector's worth of quadrature points, for the integrals between close elements. */
#pragma once

#include "common/space/vec3.h"
#include "server/kernels/rules.h"

enum { SAMPLE_POINTS = 8 };

typedef struct {
    double x[SAMPLE_POINTS], y[SAMPLE_POINTS], z[SAMPLE_POINTS], weight[SAMPLE_POINTS];
} sample_points;

/* The weights sum to `weight`. `rule` has SAMPLE_POINTS points. */
static inline void sample_segment(sample_points *out, const line_rule *rule, vec3 a, vec3 b,
                                  double weight) {
    for (int i = 0; i < SAMPLE_POINTS; i++) {
        vec3 p = vec3_mix(a, b, rule->at[i]);
        out->x[i] = p.x;
        out->y[i] = p.y;
        out->z[i] = p.z;
        out->weight[i] = weight * rule->weight[i];
    }
}

/* By the rule of degree 5. The eighth point has no weight. */
static inline void sample_triangle(sample_points *out, const vec3 c[3], double weight) {
    const triangle_rule *rule = &TRIANGLE_DEGREE_5;
    vec3 u = vec3_sub(c[1], c[0]), v = vec3_sub(c[2], c[0]);
    for (int i = 0; i < SAMPLE_POINTS; i++) {
        vec3 p = vec3_step(vec3_step(c[0], rule->u[i], u), rule->v[i], v);
        out->x[i] = p.x;
        out->y[i] = p.y;
        out->z[i] = p.z;
        out->weight[i] = weight * rule->weight[i];
    }
}

static inline void quarter_triangle(const vec3 c[3], vec3 parts[4][3]) {
    for (int k = 0; k < 3; k++) {
        parts[k][0] = c[k];
        parts[3][k] = parts[k][1] = parts[(k + 1) % 3][2] = vec3_mix(c[k], c[(k + 1) % 3], 0.5);
    }
}
