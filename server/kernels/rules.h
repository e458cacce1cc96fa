/* Quadrature rules. Weights sum to 1. */
#pragma once

enum { MAX_RULE_POINTS = 16 };

/* Points have weights u and v on corners 1 and 2 of a triangle. */
typedef struct {
    int count;
    double u[MAX_RULE_POINTS], v[MAX_RULE_POINTS], weight[MAX_RULE_POINTS];
} triangle_rule;

/* The weight of point k on a corner. */
static inline double rule_share(const triangle_rule *rule, int k, int corner) {
    return corner == 0 ? 1 - rule->u[k] - rule->v[k] : corner == 1 ? rule->u[k] : rule->v[k];
}

/* Exact for polynomials of the degree in the name; 1, 3 and 7 points. */
extern const triangle_rule TRIANGLE_DEGREE_1, TRIANGLE_DEGREE_2, TRIANGLE_DEGREE_5;

/* Points are in (0, 1). */
typedef struct {
    int count;
    double at[MAX_RULE_POINTS], weight[MAX_RULE_POINTS];
} line_rule;

/* Gauss-Legendre in t, at the points t^power: a power above 1 tames a singularity at 0. */
line_rule gauss_rule(int count, int power);
