#include "server/models/pcm/settings.h"

/* Below this size the threshold shrinks. The error of compression grows as the mesh gets coarser,
 * and a small matrix is cheap however full it is. */
static const double FULL_THRESHOLD_SIZE = 22000;

/* Entries that cross the threshold are noise in a scan. This takes it from 1e-7 hartree to 5e-9 for
 * acetate. */
static const double CARRIED_TIGHTENING = 0.1;

pcm_settings pcm_settings_for(accuracy level, int moments, int32_t triangles, bool carried) {
    /* By accuracy. Each step changes the energy error about tenfold or more; quadrature and
     * interpolation are set to add less than the threshold does. */
    static const double threshold[] = {8e-2, 3e-2, 5e-3}, reach[] = {2.5, 3.5, 5.5},
                        interpolation[] = {2e-2, 5e-3, 2e-4};
    /* A factor in floats may add a tenth of that error. */
    static const double factor_tolerance[] = {1e-5, 2e-6, 0};
    double smallness = pow(fmin(1, triangles / FULL_THRESHOLD_SIZE), 0.75);
    smallness *= carried ? CARRIED_TIGHTENING : 1;
    /* Haar and linear moments leave many more entries just under the threshold. */
    double tau = threshold[level] * smallness * (moments < 3 ? 0.15 * moments : 1);
    compression single = {.threshold = tau,
                          .level_power = 1.5,
                          .interpolation = interpolation[level] * smallness,
                          .interpolation_power = 1.5};
    compression dipole = single;
    dipole.shift = -0.5; /* A / (1 - eps) as eps grows, the hardest case; K then serves any eps */
    dipole.interpolation *= 4;
    return (pcm_settings){reach[level] * fmin(1.4, pow(smallness, -0.25)),
                          single,
                          dipole,
                          factor_tolerance[level],
                          {1, .single = level != ACCURACY_HIGH}};
}
