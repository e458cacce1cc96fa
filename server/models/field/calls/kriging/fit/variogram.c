/* Half the mean square difference of a survey's values, by distance, beside what the fit expects of
 * the same pairs. */
#include "common/formats/json_arrays.h"
#include "server/models/field/calls/kriging/fit/fitting.h"

enum { BINS = 20, MOST_POINTS = 4000, MOST_PARTNERS = 4000 };
enum { LAGS, VALUES, FITTED, PAIRS, SERIES };

/* Of a large survey, evenly spread points are paired with the same number of others. */
static void add_pairs(const survey *s, const guess *g, double reach, double sums[SERIES][BINS]) {
    const mat3 metric = survey_metric(s, g);
    const int64_t n = s->count, firsts = MIN(n, MOST_POINTS), partners = MIN(n - 1, MOST_PARTNERS);
    for (int64_t k = 0; k < firsts; k++) {
        const int64_t i = k * n / firsts;
        double correlations[MOST_PARTNERS];
        int bins[MOST_PARTNERS], count = 0;
        for (int64_t l = 0; l < partners; l++) {
            const int64_t j = (i + 1 + (l * (n - 1) + k % MAX(n - 1, 1)) / partners % (n - 1)) % n;
            const vec3 lag = vec3_sub(s->points[j], s->points[i]);
            if (j < i || vec3_dot(lag, lag) >= square(reach))
                continue;
            const vec3 scaled = mat3_apply(&metric, lag);
            const int bin = bins[count] = (int)fmin(BINS * vec3_norm(lag) / reach, BINS - 1);
            correlations[count++] = vec3_dot(scaled, scaled);
            sums[LAGS][bin] += vec3_norm(lag);
            sums[VALUES][bin] += square(s->values[j] - s->values[i]) / 2;
            sums[FITTED][bin] += g->of[NOISE] + (s->known_noise[i] + s->known_noise[j]) / 2;
            sums[PAIRS][bin]++;
        }
        covariance_values(&s->profile, correlations, (size_t)count);
        for (int l = 0; l < count; l++)
            sums[FITTED][bins[l]] += exp(g->of[VARIANCE]) * (1 - correlations[l]);
    }
}

json_t *variogram_describe(const survey *s, const guess *g) {
    double sums[SERIES][BINS] = {{0}}, longest = -INFINITY;
    for (int axis = 0; axis < s->lengths; axis++)
        longest = fmax(longest, g->of[LENGTH + s->length_of[axis]]);
    const double least_reach = s->diameter * fmin(0.5, 8 / sqrt(fmin(s->count, MOST_POINTS)));
    add_pairs(s, g, clamp(5 * exp(longest), least_reach, s->diameter / 2), sums);
    json_t *pairs = json_array();
    size_t used = 0;
    for (int bin = 0; bin < BINS; bin++) {
        const double count = sums[PAIRS][bin];
        if (count == 0)
            continue;
        for (int series = LAGS; series < PAIRS; series++)
            sums[series][used] =
                sums[series][bin] / count * (series == LAGS ? 1 : square(s->scale));
        used++;
        if (json_array_append_new(pairs, json_integer((json_int_t)count)) != 0)
            return json_decref(pairs), NULL;
    }
    return json_pack("{sosososo}", "lags", json_numbers(sums[LAGS], used), "values",
                     json_numbers(sums[VALUES], used), "pairs", pairs, "fitted",
                     json_numbers(sums[FITTED], used));
}
