/* Ewald's split makes the kernel: a smooth part is sampled in space, and the rest, which has a
 * short range, is added to its spectrum. */
#include "server/kernels/laplace/lattice.h"

/* In spacings. The smooth part then has under 1e-6 of its spectrum beyond the lattice's. */
static const double SMOOTHING = 1.2;

/* In decay lengths: the periodic images of a screened kernel may be this near. */
static const double CLEARANCE = 6;

/* From here on lengths are in spacings. */
static double smooth_part(double r, double kappa) {
    const double shift = kappa * SMOOTHING, x = r / (2 * SMOOTHING);
    if (r == 0)
        return (exp(-square(shift)) / (sqrt(M_PI) * SMOOTHING) - kappa * erfc(shift)) / (4 * M_PI);
    if (x > shift + 6)
        return exp(-kappa * r) / (4 * M_PI * r);
    return (exp(-kappa * r) * erfc(shift - x) - exp(kappa * r) * erfc(shift + x)) / (8 * M_PI * r);
}

static double spectrum_of_rest(const size_t index[3], const size_t period[3], double kappa) {
    double exact = square(kappa), of_differences = exact;
    for (int axis = 0; axis < 3; axis++) {
        const double angle = 2 * M_PI * (double)index[axis] / (double)period[axis],
                     s = square(2 * sin(angle / 2));
        exact += square(angle);
        of_differences += s * (1 + s * (1.0 / 12 + s * (1.0 / 90 + s / 560)));
    }
    return exact == 0 ? square(SMOOTHING)
                      : 1 / of_differences - 1 / exact - expm1(-square(SMOOTHING) * exact) / exact;
}

static bool sample_kernel(const lattice *l, double kappa, double *whole, const job *work) {
    const size_t *period = l->transform.period, length = fourier_row_length(period);
    const size_t half[3] = {period[0] / 2 + 1, period[1] / 2 + 1, period[2] / 2 + 1};
    for (size_t row = 0; row < period[1] * period[2]; row++) {
        const size_t y = row % period[1], z = row / period[1];
        double *values = l->kernel + fourier_even_row(period, y, z);
        for (size_t x = 0; y < half[1] && z < half[2] && x < half[0]; x++)
            values[x] = smooth_part(sqrt((double)(x * x + y * y + z * z)), kappa);
        for (size_t x = 0; x < period[0]; x++)
            whole[row * length + x] = values[MIN(x, period[0] - x)];
    }
    const bool ok = fourier_forward(&l->transform, whole, period, work);
    for (size_t i = 0; ok && i < half[0] * half[1] * half[2]; i++) {
        const size_t at[3] = {i % half[0], i / half[0] % half[1], i / half[0] / half[1]};
        l->kernel[i] = (whole[(at[2] * period[1] + at[1]) * length + 2 * at[0]] +
                        spectrum_of_rest(at, period, kappa)) /
                       (l->nodes.spacing[0] * (double)(period[0] * period[1] * period[2]));
    }
    return ok;
}

bool lattice_create(lattice *l, grid nodes, double kappa, const job *work, pool *memory,
                    error *err) {
    const double scaled = kappa * nodes.spacing[0],
                 clearance = fmax(CLEARANCE / scaled, 8 * SMOOTHING);
    size_t period[3];
    for (int axis = 0; axis < 3; axis++) {
        const double count = (double)nodes.shape[axis];
        period[axis] = fourier_good_period((size_t)(count + fmin(count - 2, clearance)));
    }
    *l = (lattice){
        nodes, .kernel = TAKE(memory, double,
                              fourier_even_row(period, period[1] / 2, period[2] / 2) + period[0])};
    double *whole = allocate_large(fourier_size(period) * sizeof *whole);
    const bool ok = whole && l->kernel && fourier_create(&l->transform, period, err) &&
                    sample_kernel(l, scaled, whole, work);
    free(whole);
    return ok || OUT_OF_MEMORY(err);
}

bool lattice_convolve(const lattice *l, const double *charges, double *potential, double *scratch,
                      const job *work) {
    const size_t *period = l->transform.period, length = fourier_row_length(period);
    const int64_t *shape = l->nodes.shape;
    const size_t used[3] = {(size_t)shape[0], (size_t)shape[1], (size_t)shape[2]};
    for (size_t row = 0; row < used[1] * used[2]; row++) {
        double *padded = scratch + (row / used[1] * period[1] + row % used[1]) * length;
        memcpy(padded, charges + row * used[0], used[0] * sizeof *scratch);
        memset(padded + used[0], 0, (length - used[0]) * sizeof *scratch);
    }
    const bool ok = fourier_filter(&l->transform, scratch, used, l->kernel, work);
    for (size_t row = 0; row < used[1] * used[2]; row++)
        memcpy(potential + row * used[0],
               scratch + (row / used[1] * period[1] + row % used[1]) * length,
               used[0] * sizeof *scratch);
    return ok;
}
