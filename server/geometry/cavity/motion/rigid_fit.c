/* The rotation that best takes a molecule from its reference to its present positions. Atoms of
 * radius 0 do not count. */
#include "server/algebra/blas/routines.h"
#include "server/geometry/cavity/motion/carry_record.h"

/* An extent under this share of the largest radius is too small to steer by: the mesh would spin at
 * the least move. */
static const double LEAST_EXTENT = 0.05;

/* The eigenvector of the largest eigenvalue, in the last row of `a`. */
static const double *leading_vector(double *a, int size) {
    double values[4], work[32];
    int info;
    dsyev_("V", "L", &size, a, &size, values, work, &(int){COUNT_OF(work)}, &info);
    return a + size * (size - 1);
}

static vec3 centre_of(const ball *atoms, int32_t count) {
    vec3 mean = {0, 0, 0};
    for (int32_t i = 0, solid = 0; i < count; i++)
        if (atoms[i].radius > 0)
            mean = vec3_mix(mean, atoms[i].centre, 1.0 / ++solid);
    return mean;
}

static vec3 arm_before(const rigid_fit *fit, int32_t i) {
    return vec3_scale(vec3_sub(fit->reference[i].centre, fit->from), fit->reference[i].radius > 0);
}

static vec3 arm_now(const rigid_fit *fit, int32_t i) {
    return vec3_sub(fit->atoms[i].centre, fit->to);
}

static void find_shape(rigid_fit *fit) {
    double spread[9] = {0}, largest = 0, along = 0, across = 0;
    for (int32_t i = 0; i < fit->count; i++)
        for (int k = 0; k < 9; k++)
            spread[k] +=
                vec3_axis(arm_before(fit, i), k / 3) * vec3_axis(arm_before(fit, i), k % 3);
    const double *axis = leading_vector(spread, 3);
    fit->axis = (vec3){axis[0], axis[1], axis[2]};
    for (int32_t i = 0; i < fit->count; i++) {
        largest = MAX(largest, fit->reference[i].radius);
        along = fmax(along, fabs(vec3_dot(arm_before(fit, i), fit->axis)));
        across = fmax(across, vec3_norm(vec3_cross(arm_before(fit, i), fit->axis)));
    }
    fit->shape = across > LEAST_EXTENT * largest  ? FIT_BODY
                 : along > LEAST_EXTENT * largest ? FIT_LINE
                                                  : FIT_POINT;
}

/* Of the unit quaternion w + v. */
static mat3 rotation_of(double w, vec3 v) {
    mat3 rotation = {{{0, -2 * w * v.z, 2 * w * v.y},
                      {2 * w * v.z, 0, -2 * w * v.x},
                      {-2 * w * v.y, 2 * w * v.x, 0}}};
    mat3_shift(&rotation, w * w - vec3_dot(v, v));
    mat3_add_outer(&rotation, 2, v, v);
    return rotation;
}

/* By Horn's method. */
static mat3 rotation_of_body(const rigid_fit *fit) {
    mat3 s = {0};
    for (int32_t i = 0; i < fit->count; i++)
        mat3_add_outer(&s, 1, arm_before(fit, i), arm_now(fit, i));
    double trace = mat3_trace(&s),
           form[4][4] = {
               {trace, s.row[1].z - s.row[2].y, s.row[2].x - s.row[0].z, s.row[0].y - s.row[1].x}};
    for (int i = 0; i < 3; i++)
        for (int j = i; j < 3; j++)
            form[i + 1][j + 1] = vec3_axis(s.row[i], j) + vec3_axis(s.row[j], i) - (i == j) * trace;
    const double *q = leading_vector(&form[0][0], 4);
    return rotation_of(q[0], (vec3){q[1], q[2], q[3]});
}

/* The shortest way is not unique for a line that was reversed, so such a one first gets a fixed
 * half rotation. */
static void rotate_line(rigid_fit *fit) {
    for (int32_t i = 0; i < fit->count; i++)
        fit->towards =
            vec3_step(fit->towards, vec3_dot(arm_before(fit, i), fit->axis), arm_now(fit, i));
    vec3 end = vec3_unit(fit->towards);
    bool reversed = vec3_dot(fit->axis, end) < -0.5;
    fit->start = vec3_scale(fit->axis, reversed ? -1 : 1);
    vec3 halfway = vec3_unit(vec3_add(fit->start, end)), v = vec3_cross(fit->start, halfway);
    double w = vec3_dot(fit->start, halfway);
    vec3 pivot = vec3_unit(
        vec3_cross(fit->axis, fabs(fit->axis.x) < 0.6 ? (vec3){1, 0, 0} : (vec3){0, 1, 0}));
    fit->rotation =
        reversed ? rotation_of(-vec3_dot(v, pivot), vec3_step(vec3_cross(v, pivot), w, pivot))
                 : rotation_of(w, v);
}

rigid_fit rigid_fit_of(const ball *reference, const ball *atoms, int32_t count) {
    rigid_fit fit = {reference,
                     atoms,
                     count,
                     .from = centre_of(reference, count),
                     .to = centre_of(atoms, count),
                     .rotation = mat3_scalar(1)};
    find_shape(&fit);
    if (fit.shape == FIT_BODY)
        fit.rotation = rotation_of_body(&fit);
    else if (fit.shape == FIT_LINE)
        rotate_line(&fit);
    return fit;
}

/* With the rotated arms r and the present ones x, a body rotates by the angle that solves
 *   (sum of (x . r) I - x r') angle = sum of r x dx,
 * and a line from a towards u by (a + u) x du / (1 + a . u). */
void rigid_fit_pull_back(const rigid_fit *fit, vec3 torque, vec3 *by_atom) {
    mat3 stiffness = {0};
    vec3 pull = {0, 0, 0};
    for (int32_t i = 0; fit->shape == FIT_BODY && i < fit->count; i++) {
        vec3 rotated = mat3_apply(&fit->rotation, arm_before(fit, i));
        mat3_shift(&stiffness, vec3_dot(arm_now(fit, i), rotated));
        mat3_add_outer(&stiffness, -1, arm_now(fit, i), rotated);
    }
    if (fit->shape == FIT_BODY && mat3_solve(&stiffness, torque, &pull))
        for (int32_t i = 0; i < fit->count; i++)
            by_atom[i] = vec3_add(by_atom[i],
                                  vec3_cross(pull, mat3_apply(&fit->rotation, arm_before(fit, i))));
    if (fit->shape != FIT_LINE)
        return;
    vec3 end = vec3_unit(fit->towards);
    vec3 by_end = vec3_scale(vec3_cross(torque, vec3_add(fit->start, end)),
                             1 / (1 + vec3_dot(fit->start, end)));
    pull = vec3_scale(vec3_step(by_end, -vec3_dot(by_end, end), end), 1 / vec3_norm(fit->towards));
    for (int32_t i = 0; i < fit->count; i++)
        by_atom[i] = vec3_step(by_atom[i], vec3_dot(arm_before(fit, i), fit->axis), pull);
}
