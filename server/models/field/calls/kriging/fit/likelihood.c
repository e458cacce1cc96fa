/* The restricted likelihood of a survey: that of what no trend can change. */
#include "server/models/field/calls/kriging/fit/fitting.h"

/* `inverse` is that of X' K^-1 X, for the `m` functions X. */
static void find_derivatives(likelihood *out, const block_sums *sums, const double *inverse,
                             int m) {
    double residual[MOST_COLUMNS_OF_Z] = {1}; /* as a combination of Z */
    for (int k = 0; k < m; k++)
        residual[1 + k] = -out->amounts[k];
    for (int p = 0; p < PARAMETERS; p++) {
        double trace = sums->traces[p], misfit = 0;
        for (int k = 0; k <= m; k++)
            misfit += residual[k] * dot(sums->slopes[p][k], residual, (size_t)m + 1);
        for (int k = 0; k < m; k++)
            trace -= dot(inverse + k * m, sums->slopes[p][1 + k] + 1, (size_t)m);
        out->score[p] = (misfit - trace) / 2;
        for (int q = 0; q < PARAMETERS; q++) {
            double in_trend = 0;
            for (int k = 0; k < m; k++)
                in_trend += sums->slopes[p][0][1 + k] *
                            dot(inverse + k * m, sums->slopes[q][0] + 1, (size_t)m);
            out->information[p][q] = (sums->products[p][q] - in_trend) / 2;
        }
    }
}

static void combine(likelihood *out, const block_sums *sums, int m, bool derivatives) {
    const double ridge = 1e-13; /* a few of the blocks may not see some covariate */
    double inverse[MOST_TREND_FUNCTIONS * MOST_TREND_FUNCTIONS];
    for (int k = 0; k < m; k++)
        for (int l = 0; l < m; l++)
            inverse[k * m + l] = sums->gram[1 + k][1 + l] + (k == l) * ridge * sums->gram[1][1];
    const double log_determinant = sums->log_determinant + invert_definite(inverse, m);
    const double *across = sums->gram[0] + 1, freedom = sums->count - m;
    for (int k = 0; k < m; k++)
        out->amounts[k] = dot(inverse + k * m, across, (size_t)m);
    const double misfit = sums->gram[0][0] - dot(across, out->amounts, (size_t)m);
    if (!isfinite(log_determinant) || !(misfit > 0))
        return;
    out->value = -(freedom * log(2 * M_PI) + log_determinant + misfit) / 2;
    out->best_factor = misfit / freedom;
    out->gain = freedom * (out->best_factor - 1 - log(out->best_factor)) / 2;
    if (derivatives)
        find_derivatives(out, sums, inverse, m);
}

bool likelihood_find(likelihood *out, const survey *s, const block_list *blocks, const guess *g,
                     bool derivatives, const job *work, error *err) {
    block_sums sums;
    error failure;
    *out = (likelihood){*g, -INFINITY, .best_factor = 1};
    if (block_sums_find(&sums, s, blocks, g, derivatives, work, &failure)) {
        combine(out, &sums, s->t.count, derivatives);
        return true;
    }
    if (failure.kind != ERROR_INDEFINITE)
        *err = failure;
    return failure.kind == ERROR_INDEFINITE;
}
