/* A polarisable ion in water: the loop of an SCF code, with a dipole in place of the electrons.
 *   cc solvate.c $(pkg-config --cflags --libs wavecut) -lm && ./a.out [ITERATIONS] */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <wavecut.h>

static const double RADIUS = 4, POLARISABILITY = 20, PERMANENT_DIPOLE = 1; /* atomic units */

static wavecut_status iterate(wavecut_operator *cavity, long iterations, double *points) {
    size_t n = wavecut_point_count(cavity);
    double *potential = points + 3 * n, *charges = potential + n, dipole = PERMANENT_DIPOLE,
           energy = 0;
    const double probes[2][3] = {{0, 0, -0.01}, {0, 0, 0.01}};
    double reaction[2] = {0, 0};
    wavecut_status status = wavecut_points(cavity, n, points, NULL, NULL);
    for (long iteration = 0; status == WAVECUT_OK && iteration < iterations; iteration++) {
        for (size_t i = 0; i < n; i++) {
            const double *p = points + 3 * i;
            double r = sqrt(p[0] * p[0] + p[1] * p[1] + p[2] * p[2]);
            potential[i] = 1 / r + dipole * p[2] / (r * r * r);
        }
        status = wavecut_pcm_solve(cavity, 1, n, potential, charges, &energy);
        if (status == WAVECUT_OK)
            status = wavecut_reaction_potential(cavity, n, charges, 2, probes[0], reaction);
        dipole = PERMANENT_DIPOLE + POLARISABILITY * (reaction[0] - reaction[1]) / 0.02;
        if (status == WAVECUT_OK)
            printf("dipole %.9f energy %.9f\n", dipole, energy);
        fflush(stdout);
    }
    return status;
}

int main(int argc, char **argv) {
    wavecut_client *client;
    wavecut_operator *cavity = NULL;
    wavecut_status status = wavecut_connect(NULL, NULL, &client);
    if (status == WAVECUT_OK)
        status = wavecut_create_pcm(client, 1, (double[]){0, 0, 0}, &RADIUS, "bohr", 78.39, NULL,
                                    &cavity);
    double *arrays = calloc(5 * wavecut_point_count(cavity) + 1, sizeof *arrays);
    if (status == WAVECUT_OK)
        status = arrays ? iterate(cavity, argc > 1 ? strtol(argv[1], NULL, 10) : 20, arrays)
                        : WAVECUT_FAILED;
    if (status != WAVECUT_OK)
        fprintf(stderr, "%s\n", wavecut_error(client));
    free(arrays);
    wavecut_release(cavity);
    wavecut_disconnect(client);
    return (int)status;
}
