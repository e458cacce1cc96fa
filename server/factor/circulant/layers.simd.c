/* Durbin's recursion predicts each layer from those before it. That is the factor, so none is
 * stored. A lane is a frequency. */
#include "server/factor/circulant/layers.h"

#include "server/algebra/simd.h"

/* Of a layer's variance: a prediction that leaves less has lost its digits. */
static const double LEAST_LEFT = 1e-11;

typedef struct {
    vec re, im;
} wave;

/* a + sign b c */
ALWAYS_INLINE wave add_product(wave a, double sign, wave b, wave c) {
    return (wave){a.re + sign * (b.re * c.re - b.im * c.im),
                  a.im + sign * (b.re * c.im + b.im * c.re)};
}

ALWAYS_INLINE wave conjugate(wave a) {
    return (wave){a.re, -a.im};
}

/* Of x[layer], from the `order` before it. */
ALWAYS_INLINE wave prediction(const wave *weights, int order, const wave *x, int layer) {
    wave sum = {{0}, {0}};
    for (int i = 1; i <= order; i++)
        sum = add_product(sum, 1, weights[i], x[layer - i]);
    return sum;
}

/* Raises the weights to `order`, and gives the variance that they leave. */
ALWAYS_INLINE vec extend(wave *weights, int order, const wave *column, vec left) {
    const wave known = prediction(weights, order - 1, column, order);
    const wave last = {(column[order].re - known.re) / left, (column[order].im - known.im) / left};
    for (int low = 1, high = order - 1; low <= high; low++, high--) {
        const wave a = weights[low], b = weights[high];
        weights[low] = add_product(a, -1, last, conjugate(b));
        weights[high] = add_product(b, -1, last, conjugate(a));
    }
    weights[order] = last;
    return left * (1 - last.re * last.re - last.im * last.im);
}

static vec least_shift(const layer_pass *p, const wave *column) {
    wave weights[MOST_LAYERS];
    vec shift = vec_max(-column[0].re, (vec){0});
    for (int attempt = 0; attempt < DBL_MAX_EXP; attempt++) {
        const vec variance = column[0].re + shift;
        vec left = variance;
        vec_mask definite = left > 0;
        for (int j = 1; j < p->count; j++) {
            left = extend(weights, j, column, left);
            definite &= left > LEAST_LEFT * variance;
        }
        const vec more = 2 * shift + p->ridge + LEAST_LEFT * variance;
        if (!vec_above(vec_select(definite, shift, more), shift))
            break;
        shift = vec_select(definite, shift, more);
    }
    return shift;
}

static void multiply(int count, const wave *column, const wave *x, wave *y) {
    for (int j = 0; j < count; j++) {
        y[j] = prediction(column, j, x, j);
        for (int i = j; i < count; i++)
            y[j] = add_product(y[j], 1, conjugate(column[i - j]), x[i]);
    }
}

static void recur(const layer_pass *p, const wave *column, const wave *x, wave *y) {
    wave weights[MOST_LAYERS];
    vec left = column[0].re;
    for (int j = 0; j < p->count; j++) {
        left = j ? extend(weights, j, column, left) : left;
        const wave known = prediction(weights, j, p->action == LAYERS_MIX ? y : x, j);
        if (p->action == LAYERS_MIX) {
            const vec deviation = vec_sqrt(vec_max(left, (vec){0}));
            y[j] = (wave){known.re + deviation * x[j].re, known.im + deviation * x[j].im};
            continue;
        }
        y[j] = (wave){(x[j].re - known.re) / left, (x[j].im - known.im) / left};
        for (int i = 1; i <= j; i++)
            y[j - i] = add_product(y[j - i], -1, conjugate(weights[i]), y[j]);
    }
}

ALWAYS_INLINE wave load(const double *from, int lanes) {
    return (wave){vec_gather(from, LANE_NUMBERS, 2, lanes),
                  vec_gather(from + 1, LANE_NUMBERS, 2, lanes)};
}

ALWAYS_INLINE void store(double *to, wave w, double scale, int lanes) {
    for (int lane = 0; lane < lanes; lane++) {
        to[2 * lane] = scale * w.re[lane];
        to[2 * lane + 1] = scale * w.im[lane];
    }
}

SIMD_FUNCTION(layers_apply, (const layer_pass *p, size_t first, size_t count), (p, first, count)) {
    wave column[MOST_LAYERS], x[MOST_LAYERS], y[MOST_LAYERS];
    for (size_t k = first; k < first + count; k += LANES) {
        const int lanes = (int)MIN(LANES, first + count - k);
        for (int j = 0; j < p->count; j++) {
            column[j] = load(p->columns + (size_t)j * p->step + 2 * k, lanes);
            x[j] = load(p->data + (size_t)j * p->step + 2 * k, lanes);
        }
        if (p->action == LAYERS_MEND) {
            store(p->data + 2 * k, (wave){column[0].re, least_shift(p, column)}, 1, lanes);
            continue;
        }
        column[0] = (wave){column[0].re + column[0].im + p->ridge, {0}};
        if (p->action == LAYERS_MULTIPLY)
            multiply(p->count, column, x, y);
        else
            recur(p, column, x, y);
        for (int j = 0; j < p->count; j++)
            store(p->data + (size_t)j * p->step + 2 * k, y[j], p->scale, lanes);
    }
}
