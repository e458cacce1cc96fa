#include "server/algebra/fourier.h"

#include "common/machine.h"
#include "common/memory_gate.h"
#include "common/pool.h"

enum { FORWARD, BACKWARD };
enum { LINES_AT_ONCE = 8 }; /* across y and z: two cache lines of neighbours along x */

static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;

size_t fourier_good_period(size_t count) {
    for (size_t period = count; period > 1; period++) {
        size_t rest = period;
        for (size_t prime = 2; prime <= 7; prime++)
            while (rest % prime == 0)
                rest /= prime;
        if (rest == 1 && period % 2 == 0)
            return period;
    }
    return 1;
}

/* Between a line's coefficients, and so the lines in a slab. */
static size_t stride_of(const size_t period[3], int axis) {
    return fourier_row_length(period) / 2 * (axis == 2 ? period[1] : 1);
}

/* The planner only looks at the arrays' alignment, and at whether they are the same. */
bool fourier_create(fourier *f, const size_t period[3], error *err) {
    static _Alignas(64) fftw_complex from[4], to[4];
    *f = (fourier){.period = {period[0], period[1], period[2]}};
    /* FFTW aborts if it gets no memory for its tables. */
    const size_t table_bytes = 16 * (period[0] + period[1] + period[2]);
    pthread_mutex_lock(&planner);
    if (!memory_gate_admits(table_bytes) || address_space_left() < (double)table_bytes) {
        pthread_mutex_unlock(&planner);
        return OUT_OF_MEMORY(err);
    }
    f->plans[FORWARD][0] = fftw_plan_dft_r2c_1d((int)period[0], *from, to, FFTW_ESTIMATE);
    f->plans[BACKWARD][0] = fftw_plan_dft_c2r_1d((int)period[0], from, *to, FFTW_ESTIMATE);
    bool ok = f->plans[FORWARD][0] && f->plans[BACKWARD][0];
    for (int way = FORWARD; way <= BACKWARD; way++)
        for (int axis = 1; axis < 3; axis++) {
            int sign = way == FORWARD ? FFTW_FORWARD : FFTW_BACKWARD;
            const int lines = (int)MIN(LINES_AT_ONCE, stride_of(period, axis));
            f->plans[way][axis] =
                fftw_plan_many_dft(1, &(int){(int)period[axis]}, lines, from, NULL, lines, 1, to,
                                   NULL, lines, 1, sign, FFTW_ESTIMATE);
            ok &= f->plans[way][axis] != NULL;
        }
    pthread_mutex_unlock(&planner);
    return ok || OUT_OF_MEMORY(err);
}

void fourier_destroy(fourier *f) {
    pthread_mutex_lock(&planner);
    for (int way = FORWARD; way <= BACKWARD; way++)
        for (int axis = 0; axis < 3; axis++)
            if (f->plans[way][axis])
                fftw_destroy_plan(f->plans[way][axis]);
    pthread_mutex_unlock(&planner);
    *f = (fourier){0};
}

/* Along one axis. An item is a row, or a bundle of neighbouring lines in a slab. */
typedef struct {
    const fourier *f;
    double *data;
    const size_t *used;
    int way, axis;
    const double *gains; /* if set, the pass along z goes both ways, with these between */
    size_t stride, items, pieces;
} pass;

static void transform_row(const pass *p, size_t item, double *copy) {
    const size_t *period = p->f->period, length = fourier_row_length(period);
    double *row = p->data + (item / p->used[1] * period[1] + item % p->used[1]) * length;
    memcpy(copy, row, length * sizeof *row);
    if (p->way == FORWARD) {
        fftw_execute_dft_r2c(p->f->plans[FORWARD][0], copy, (fftw_complex *)row);
        return;
    }
    copy[1] = 0;
    if (period[0] % 2 == 0)
        copy[length - 1] = 0;
    fftw_execute_dft_c2r(p->f->plans[BACKWARD][0], (fftw_complex *)copy, row);
}

static void apply_gains(const pass *p, size_t first, size_t count, size_t width,
                        fftw_complex *lines) {
    const size_t *period = p->f->period, half = period[0] / 2 + 1;
    size_t places[LINES_AT_ONCE];
    for (size_t k = 0; k < count; k++)
        places[k] = fourier_even_row(period, (first + k) / half, 0) + (first + k) % half;
    for (size_t z = 0; z < period[2]; z++, lines += width) {
        const double *slab = p->gains + fourier_even_row(period, 0, z);
        for (size_t k = 0; k < count; k++) {
            lines[k][0] *= slab[places[k]];
            lines[k][1] *= slab[places[k]];
        }
    }
}

/* A whole bundle takes no call. */
static inline void copy_across(fftw_complex *to, fftw_complex *from, size_t count) {
    if (count == LINES_AT_ONCE)
        memcpy(to, from, LINES_AT_ONCE * sizeof *to);
    else
        memcpy(to, from, count * sizeof *to);
}

static void transform_bundle(const pass *p, size_t item, fftw_complex *lines) {
    const size_t period = p->f->period[p->axis], width = MIN(LINES_AT_ONCE, p->stride);
    const size_t bundles = (p->stride + width - 1) / width, first = item % bundles * width,
                 count = MIN(width, p->stride - first), used = p->used[p->axis];
    const bool filters = p->gains && p->axis == 2;
    const size_t given = p->way == FORWARD ? used : period,
                 kept = p->way == FORWARD && !filters ? period : used;
    fftw_complex *at = (fftw_complex *)p->data + item / bundles * period * p->stride + first,
                 *result = lines + period * width;
    for (size_t i = 0; i < given; i++) {
        __builtin_prefetch(at + MIN(i + 8, given - 1) * p->stride);
        __builtin_prefetch(at + MIN(i + 8, given - 1) * p->stride + count - 1);
        copy_across(lines + i * width, at + i * p->stride, count);
    }
    memset(lines + given * width, 0, (period - given) * width * sizeof *at);
    fftw_execute_dft(p->f->plans[p->way][p->axis], lines, result);
    if (filters) {
        apply_gains(p, first, count, width, result);
        fftw_execute_dft(p->f->plans[BACKWARD][2], result, lines);
    }
    for (size_t i = 0; i < kept; i++)
        copy_across(at + i * p->stride, (filters ? lines : result) + i * width, count);
}

static bool transform_piece(void *context, size_t piece) {
    const pass *p = context;
    size_t doubles = p->axis ? 4 * MIN(LINES_AT_ONCE, p->stride) * p->f->period[p->axis]
                             : fourier_row_length(p->f->period);
    auto_pool scratch = {0};
    double *room = TAKE(&scratch, double, doubles);
    for (size_t item = p->items * piece / p->pieces;
         room && item < p->items * (piece + 1) / p->pieces; item++)
        if (p->axis)
            transform_bundle(p, item, (fftw_complex *)room);
        else
            transform_row(p, item, room);
    return room != NULL;
}

static bool transform(const fourier *f, double *data, const size_t used[3], int way,
                      const double *gains, const job *work) {
    for (int step = gains && way == BACKWARD; step < 3; step++) {
        pass p = {f, data, used, way, .axis = way == FORWARD ? step : 2 - step, gains};
        if (p.axis && f->period[p.axis] == 1)
            continue;
        p.stride = stride_of(f->period, p.axis);
        size_t bundles = (p.stride + LINES_AT_ONCE - 1) / LINES_AT_ONCE;
        p.items = (p.axis ? bundles : used[1]) * (p.axis == 2 ? 1 : used[2]);
        p.pieces = MIN(p.items, (size_t)work->threads);
        if (!job_for(work, p.pieces, transform_piece, &p))
            return false;
    }
    return true;
}

bool fourier_forward(const fourier *f, double *data, const size_t filled[3], const job *work) {
    return transform(f, data, filled, FORWARD, NULL, work);
}

bool fourier_backward(const fourier *f, double *data, const size_t wanted[3], const job *work) {
    return transform(f, data, wanted, BACKWARD, NULL, work);
}

bool fourier_filter(const fourier *f, double *data, const size_t used[3], const double *gains,
                    const job *work) {
    return transform(f, data, used, FORWARD, gains, work) &&
           transform(f, data, used, BACKWARD, gains, work);
}
