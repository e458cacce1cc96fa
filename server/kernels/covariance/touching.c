/* Sauter and Schwab's rules for a pair of triangles that share one, two or three corners, listed
 * first and in the same order. In their coordinates a kernel of the distance is smooth. */
#include "server/kernels/covariance/cusps.h"

/* A point of the reference pair, 0 <= x[1] <= x[0] <= 1 on both, at radius 1. */
typedef struct {
    double x[2], y[2], jacobian;
} region_point;

static region_point region(int shared, int which, double p, double q, double r) {
    if (shared == 1)
        return (region_point){{1, p}, {q, q * r}, q};
    const double j = p * p * q;
    const region_point on_edge[] = {{{1, p * r}, {1 - p * q, p * (1 - q)}, p * p},
                                    {{1, p}, {1 - p * q * r, p * q * (1 - r)}, j},
                                    {{1 - p * q, p * (1 - q)}, {1, p * q * r}, j},
                                    {{1 - p * q * r, p * q * (1 - r)}, {1, p}, j},
                                    {{1 - p * q * r, p * (1 - q * r)}, {1, p * q}, j}};
    const region_point identical[] = {{{1, 1 - p + p * q}, {1 - p * q * r, 1 - p}, j},
                                      {{1, p * (1 - q + q * r)}, {1 - p * q, p * (1 - q)}, j},
                                      {{1 - p * q * r, p * (1 - q * r)}, {1, p * (1 - q)}, j}};
    return shared == 2 ? on_edge[which] : identical[which / 2];
}

bool pair_rule_create(pair_rule *rule, int shared, int order, pool *memory) {
    int regions = shared == 1 ? 2 : shared == 2 ? 5 : 6, used = 0;
    /* Triangles that meet in a point are smooth enough for one point less across. */
    line_rule radial = gauss_rule(order, 1), across = gauss_rule(order - (shared == 1), 1);
    int n = across.count, each = n * n * n * radial.count;
    rule->count = (regions * each + 7) / 8 * 8;
    rule->weight = TAKE(memory, double, 5 * rule->count);
    if (!rule->weight)
        return false;
    for (int i = 0; i < 4; i++)
        rule->at[i / 2][i % 2] = rule->weight + (i + 1) * rule->count;
    for (int which = 0; which < regions; which++)
        for (int i = 0; i < each; i++, used++) {
            int p = i % n, q = i / n % n, r = i / (n * n) % n, outwards = i / (n * n * n);
            region_point at = region(shared, which, across.at[p], across.at[q], across.at[r]);
            double radius = radial.at[outwards];
            int mirrored = shared != 2 && which % 2;
            for (int side = 0; side < 2; side++) {
                const double *x = side != mirrored ? at.y : at.x;
                rule->at[side][0][used] = radius * (x[0] - x[1]);
                rule->at[side][1][used] = radius * x[1];
            }
            rule->weight[used] = 4 * pow(radius, 3) * at.jacobian * radial.weight[outwards] *
                                 across.weight[p] * across.weight[q] * across.weight[r];
        }
    return true;
}
