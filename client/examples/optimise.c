/* Two charged atoms on a spring, relaxed in water by steepest descent. All in atomic units.
 *   cc optimise.c $(pkg-config --cflags --libs wavecut) -lm */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wavecut.h>

enum { ATOMS = 2 };
static const double RADII[ATOMS] = {3.5, 3}, CHARGES[ATOMS] = {1, 0.5}, SPRING = 0.1, REST = 3;

static wavecut_client *client;

static void check(wavecut_status status) {
    if (status != WAVECUT_OK) {
        fprintf(stderr, "%s\n", wavecut_error(client));
        exit(1);
    }
}

/* Of one atom, at a point. Returns the potential. */
static double field_of(const double *position, double charge, const double *point, double *field) {
    double r = hypot(hypot(point[0] - position[0], point[1] - position[1]), point[2] - position[2]);
    for (int axis = 0; axis < 3; axis++)
        field[axis] = charge * (point[axis] - position[axis]) / (r * r * r);
    return charge / r;
}

static void solvent_gradient(wavecut_operator *cavity, const double *positions, double *gradient) {
    size_t n = wavecut_point_count(cavity);
    double *points = calloc(8 * n, sizeof *points), own[3];
    if (!points)
        exit(1);
    double *field = points + 3 * n, *potential = field + 3 * n, *q = potential + n;
    check(wavecut_points(cavity, n, points, NULL, NULL));
    for (size_t i = 0; i < n; i++)
        for (size_t a = 0; a < ATOMS; a++) {
            potential[i] += field_of(positions + 3 * a, CHARGES[a], points + 3 * i, own);
            for (size_t axis = 0; axis < 3; axis++)
                field[3 * i + axis] += own[axis];
        }
    check(wavecut_pcm_gradient(cavity, n, potential, field, ATOMS, gradient, q, NULL));
    /* The host's own share: its atoms among the fixed surface charges. */
    for (size_t i = 0; i < n; i++)
        for (size_t a = 0; a < ATOMS; a++) {
            field_of(positions + 3 * a, CHARGES[a], points + 3 * i, own);
            for (size_t axis = 0; axis < 3; axis++)
                gradient[3 * a + axis] += q[i] * own[axis];
        }
    free(points);
}

int main(void) {
    double positions[3 * ATOMS] = {0, 0, 0, 0, 0, REST}, reference[3 * ATOMS], gradient[3 * ATOMS];
    memcpy(reference, positions, sizeof positions);
    check(wavecut_connect(NULL, NULL, &client));
    for (int step = 0; step < 50; step++) {
        wavecut_operator *cavity;
        check(wavecut_create_pcm_carried(client, ATOMS, positions, reference, RADII, "bohr", 78.39,
                                         "{\"point_area\": 0.9}", &cavity));
        solvent_gradient(cavity, positions, gradient);
        if (wavecut_distortion(cavity) > 0.5)
            memcpy(reference, positions, sizeof positions);
        wavecut_release(cavity);
        double slope = gradient[5] + SPRING * (positions[5] - REST);
        printf("length %.5f slope %.1e\n", positions[5], slope);
        if (fabs(slope) < 1e-5)
            break;
        positions[5] -= slope / SPRING;
    }
    wavecut_disconnect(client);
    return 0;
}
