#include "server/kernels/rules.h"

#include <math.h>

const triangle_rule TRIANGLE_DEGREE_1 = {1, {1.0 / 3}, {1.0 / 3}, {1}};

const triangle_rule TRIANGLE_DEGREE_2 = {
    3, {1.0 / 6, 2.0 / 3, 1.0 / 6}, {1.0 / 6, 1.0 / 6, 2.0 / 3}, {1.0 / 3, 1.0 / 3, 1.0 / 3}};

/* Radon's rule. A spare eighth point keeps vector code inside the triangle. */
#define ROOT_15 3.87298334620741688518
#define NEAR ((6 - ROOT_15) / 21)
#define FAR ((6 + ROOT_15) / 21)
#define NEAR_WEIGHT ((155 - ROOT_15) / 1200)
#define FAR_WEIGHT ((155 + ROOT_15) / 1200)
const triangle_rule TRIANGLE_DEGREE_5 = {
    7,
    {1.0 / 3, NEAR, 1 - 2 * NEAR, NEAR, FAR, 1 - 2 * FAR, FAR, 1.0 / 3},
    {1.0 / 3, NEAR, NEAR, 1 - 2 * NEAR, FAR, FAR, 1 - 2 * FAR, 1.0 / 3},
    {9.0 / 40, NEAR_WEIGHT, NEAR_WEIGHT, NEAR_WEIGHT, FAR_WEIGHT, FAR_WEIGHT, FAR_WEIGHT}};

line_rule gauss_rule(int count, int power) {
    line_rule rule = {.count = count};
    for (int i = 0; i < count; i++) {
        double x = -cos(M_PI * (i + 0.75) / (count + 0.5)), slope = 1;
        for (int newton = 0; newton < 6; newton++) {
            double below = 1, legendre = x;
            for (int n = 2; n <= count; n++) {
                double above = ((2 * n - 1) * x * legendre - (n - 1) * below) / n;
                below = legendre;
                legendre = above;
            }
            slope = count * (below - x * legendre) / (1 - x * x);
            x -= legendre / slope;
        }
        double t = (1 + x) / 2;
        rule.at[i] = pow(t, power);
        rule.weight[i] = power * pow(t, power - 1) / ((1 - x * x) * slope * slope);
    }
    return rule;
}
