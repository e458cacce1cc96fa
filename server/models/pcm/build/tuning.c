#include "server/models/pcm/build/tuning.h"

#include "server/models/pcm/pcm.h"
#include "server/models/steps.h"

/* K enters the energy with a weight of about 1 / contrast. Creases make its small entries count for
 * more, and nothing is known of those of a user's mesh. */
static double polar_slack(const geometry_request *g, double contrast) {
    const double least_contrast = 19;
    if (g->type != GEOMETRY_MOLECULE || contrast < least_contrast)
        return 1;
    return square(g->probe) >= g->element_area ? 10 : 3;
}

pcm_tuning pcm_tuning_for(const blueprint *plan, int32_t triangles) {
    /* By accuracy. Each step changes the energy error about tenfold or more; quadrature and
     * interpolation are set to add less than the threshold does. */
    static const double threshold[] = {8e-2, 3e-2, 5e-3}, reach[] = {2.5, 3.5, 5.5},
                        interpolation[] = {2e-2, 5e-3, 2e-4};
    /* A factor in floats may add a tenth of that error. */
    static const double factor_tolerance[] = {1e-5, 2e-6, 0};
    const accuracy level = plan->accuracy;
    double smallness = pow(fmin(1, triangles / FULL_THRESHOLD_SIZE), 0.75);
    smallness *= plan->geometry.reference ? CARRIED_TIGHTENING : 1;
    /* Haar and linear moments leave many more entries just under the threshold. */
    double tau = threshold[level] * smallness * (plan->moments < 3 ? 0.15 * plan->moments : 1);
    /* Near its many charges, a protein's energy takes all the error of V, and little of K's. */
    const bool protein = plan->geometry.atom_count > MOST_DENSE_ATOMS;
    const double to_dipoles = level == ACCURACY_FAST && protein ? 2.5 : 1;
    bool floats = level != ACCURACY_HIGH;
    compression single = {.threshold = tau / to_dipoles,
                          .level_power = 1.5,
                          .interpolation = interpolation[level] * smallness,
                          .interpolation_power = 1.5,
                          .separation = triangles <= MOST_ALL_NEAR ? 0 : USUAL_SEPARATION};
    double slack = polar_slack(&plan->geometry, pcm_settings_of(plan)->contrast);
    compression dipole = single;
    dipole.shift = -0.5; /* A / (1 - eps) as eps grows, the hardest case */
    dipole.threshold = tau * slack;
    dipole.interpolation *= 4 * sqrt(slack);
    dipole.separation *= slack > 1 ? 4.0 / 3 : 1; /* fewer near blocks, which set the peak */
    /* The fine wavelets decide that error, while the coarse ones make the fill of A's factors. */
    if (protein && floats) {
        dipole.threshold /= 2;
        dipole.level_power = 1.125;
        dipole.interpolation_power = single.interpolation_power = 1;
    }
    dipole.rounded = floats && triangles >= LEAST_SINGLE_SIZE;
    return (pcm_tuning){.reach = reach[level] * fmin(1.4, pow(smallness, -0.25)),
                        .single_layer = single,
                        .double_layer = dipole,
                        .slack = slack,
                        .factor_tolerance = factor_tolerance[level],
                        .truncation = {1, .single = floats}};
}
