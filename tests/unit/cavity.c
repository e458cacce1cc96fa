#include "server/geometry/cavity/meshing.h"
#include "server/geometry/cavity/motion/carrying.h"
#include "server/geometry/cavity/union/sphere_union.h"
#include "server/geometry/topology.h"
#include "tests/support/checks.h"

typedef struct {
    mesh mesh;
    int parts, voids, euler;
    double volume;
} survey;

/* Checks what holds for every cavity: closed, manifold, oriented, with no degenerate triangle. */
static survey examine(const ball *atoms, int count, double probe, double element_area) {
    survey s = {0};
    int32_t flipped, culprit;
    mesh_parts parts;
    accessible_surface accessible;
    SUCCEEDS(accessible_surface_create(&accessible, atoms, count, probe, false, &TEST_JOB,
                                       &test_memory, &test_error));
    SUCCEEDS(probe > 0 ? cavity_create(atoms, count, probe, element_area, &(grading){0},
                                       &accessible, &s.mesh, &TEST_JOB, &test_memory, &test_error)
                       : sphere_union_create(atoms, count, element_area, &(grading){0}, &s.mesh,
                                             &TEST_JOB, &test_memory, &test_error));
    bool *crossing = TAKE(&test_memory, bool, s.mesh.triangle_count);
    assert_true(probe > 0 ||
                surface_find_crossings(&s.mesh, crossing, &TEST_JOB, &test_error) == 0);
    SUCCEEDS(surface_orient(&s.mesh, &flipped, &culprit, &test_error));
    assert_int_equal(flipped, 0);
    assert_int_equal(mesh_first_degenerate(&s.mesh), -1);
    const int32_t *twin = mesh_twins(&s.mesh, &test_memory, &test_error);
    SUCCEEDS(twin && mesh_find_parts(&s.mesh, twin, &parts, &test_memory, &test_error));
    for (s.parts = 0; s.parts < parts.count; s.parts++) {
        s.volume += mesh_part_volume(&s.mesh, &parts, s.parts);
        s.voids += mesh_part_volume(&s.mesh, &parts, s.parts) < 0;
    }
    s.euler = s.mesh.vertex_count - s.mesh.triangle_count / 2;
    return s;
}

static double ball_volume(double radius) {
    return 4 * M_PI / 3 * pow(radius, 3);
}

static void hidden_atoms_change_nothing(void **state) {
    (void)state;
    /* Coincident, nested, touching from inside, and of radius zero. */
    const ball atoms[] = {
        {{0, 0, 0}, 2}, {{0, 0, 0}, 2}, {{0.3, 0, 0}, 1}, {{0, 1, 0}, 1}, {{0, 0, 2.5}, 0}};
    for (int probe = 0; probe < 2; probe++) {
        survey s = examine(atoms, COUNT_OF(atoms), 1.4 * probe, 0.05);
        assert_int_equal(s.euler, 2);
        BELOW(fabs(s.volume / ball_volume(2) - 1), 2e-4);
    }
}

static void fused_spheres_have_their_volume(void **state) {
    (void)state;
    const double r = 1.5, p = 1, d = 1.2; /* centres at +-d */
    const ball atoms[] = {{{0, 0, -d}, r}, {{0, 0, d}, r}};
    double lens = 2 * M_PI * square(r - d) * (2 * r + d) / 3;
    BELOW(fabs(examine(atoms, 2, 0, 0.03).volume / (2 * ball_volume(r) - lens) - 1), 2e-4);
    /* The probe's torus bounds the waist, up to the height z where it touches a sphere. */
    double ring = sqrt(square(r + p) - d * d), z = d * p / (r + p), dome = r + d - z;
    double waist = (ring * ring + p * p) * z - pow(z, 3) / 3 -
                   ring * (z * sqrt(p * p - z * z) + p * p * asin(z / p));
    double exact = 2 * M_PI * (waist + dome * dome * (3 * r - dome) / 3);
    BELOW(fabs(examine(atoms, 2, p, 0.03).volume / exact - 1), 2e-4);
}

static void ring_keeps_its_hole(void **state) {
    (void)state;
    ball atoms[18];
    for (int i = 0; i < 18; i++)
        atoms[i] = (ball){{4 * cos(i * M_PI / 9), 4 * sin(i * M_PI / 9), 0}, 1.7};
    assert_int_equal(examine(atoms, 18, 1.4, 0.15).euler, 0);
    assert_int_equal(examine(atoms, 18, 0, 0.15).euler, 0);
    assert_int_equal(examine(atoms, 18, 6, 0.15).euler, 2);
}

static void fragments_stay_apart(void **state) {
    (void)state;
    const ball atoms[] = {{{0, 0, 0}, 1.5}, {{9, 0, 0}, 2}, {{-3000, 5000, 40}, 1.2}};
    survey s = examine(atoms, 3, 1.4, 0.1);
    assert_int_equal(s.parts, 3);
    BELOW(fabs(s.volume / (ball_volume(1.5) + ball_volume(2) + ball_volume(1.2)) - 1), 2e-3);
}

static void touching_spheres_close(void **state) {
    (void)state;
    static const double gaps[] = {-1e-3, -1e-12, 0, 1e-12, 1e-3, 0.2, 2, 2.8};
    for (size_t i = 0; i < COUNT_OF(gaps); i++) {
        const ball atoms[] = {{{0, 0, 0}, 1.5}, {{3 + gaps[i], 0, 0}, 1.5}};
        BELOW(fabs(examine(atoms, 2, 0, 0.1).volume / (2 * ball_volume(1.5)) - 1), 5e-3);
        BELOW(0.995 * 2 * ball_volume(1.5), examine(atoms, 2, 1.4, 0.1).volume);
    }
}

static void cage_has_a_void(void **state) {
    (void)state;
    ball atoms[100];
    for (int i = 0; i < 100; i++) {
        double z = (2 * i + 1) / 100.0 - 1, angle = i * M_PI * (3 - sqrt(5)), r = sqrt(1 - z * z);
        atoms[i] = (ball){vec3_scale((vec3){r * cos(angle), r * sin(angle), z}, 4), 1.7};
    }
    survey open = examine(atoms, 100, 1.4, 0.2);
    assert_int_equal(open.voids, 1);
    BELOW(fabs(surface_winding(&open.mesh, (vec3){0, 0, 0})), 1e-9);
    assert_int_equal(examine(atoms, 100, 2.5, 0.2).voids, 0); /* the probe no longer fits */
}

static void random_and_regular_clusters_close(void **state) {
    (void)state;
    for (int trial = 0; trial < 60; trial++) {
        ball atoms[27];
        for (int i = 0; i < 27; i++) {
            vec3 lattice = {i % 3, floor(i / 3.0) - 3 * floor(i / 9.0), floor(i / 9.0)};
            vec3 scattered = {random_number(), random_number(), random_number()};
            atoms[i] = trial % 2 ? (ball){vec3_scale(scattered, 1 + trial / 10.0),
                                          1.4 + 0.7 * random_number()}
                                 : (ball){vec3_scale(lattice, 1 + trial / 16.0), 1.5};
        }
        survey s = examine(atoms, 27, (trial % 3) * 0.7, 0.3);
        for (int i = 0; i < 27; i++)
            BELOW(fabs(surface_winding(&s.mesh, atoms[i].centre) - 1), 1e-9);
    }
}

/* Each sphere is placed against an earlier one: overlapping it, tangent from outside or inside,
 * nested, or almost the same. */
static void awkward_unions_close_without_crossing(void **state) {
    (void)state;
    for (int trial = 0; trial < 400; trial++) {
        ball atoms[24] = {{{0, 0, 0}, 1.5}};
        int count = 3 + trial % 22;
        for (int i = 1; i < count; i++) {
            ball other = atoms[(int)(fabs(random_number()) * i) % i];
            int kind = (int)(fabs(random_number()) * 8) % 8;
            double nearly = (trial % 3 - 1) * pow(10, -12 * fabs(random_number()));
            double radius = kind == 0 ? other.radius * (1 + nearly / 2) : 1.3 + random_number();
            const double distances[] = {fabs(nearly), other.radius + radius + nearly,
                                        other.radius + radius, fabs(other.radius - radius) + nearly,
                                        fabs(other.radius - radius) / 2};
            vec3 direction = vec3_unit(
                (vec3){random_number(), random_number(), trial % 5 ? random_number() : 0});
            atoms[i] = (ball){
                vec3_step(other.centre, kind < 5 ? distances[kind] : other.radius, direction),
                radius};
        }
        survey s = examine(atoms, count, 0, 0.1 + 0.2 * (trial % 4));
        for (int i = 0; i < count; i++)
            BELOW(fabs(surface_winding(&s.mesh, atoms[i].centre) - 1), 1e-9);
    }
}

static void a_stored_triangle_has_three_vertices(void **state) {
    (void)state;
    mesh whole = examine(&(ball){{0, 0, 0}, 1}, 1, 0, 1).mesh, seen;
    sections saved = {0};
    mesh_save(&whole, &saved);
    SUCCEEDS(mesh_view(&seen, &saved, &test_error));
    whole.corners[5] = whole.corners[3];
    assert_false(mesh_view(&seen, &saved, &test_error));
}

static void a_vertex_far_from_every_atom_is_not_carried(void **state) {
    (void)state;
    const ball atom = {{0, 0, 0}, 1};
    mesh whole = examine(&atom, 1, 0, 0.1).mesh;
    const carriage what = {&whole, &atom, &atom, 1, 0};
    carried_mesh carried;
    SUCCEEDS(carry_mesh(&what, &carried, &TEST_JOB, &test_memory, &test_memory, &test_error));
    whole.vertices[0].x += 50;
    assert_false(carry_mesh(&what, &carried, &TEST_JOB, &test_memory, &test_memory, &test_error));
    assert_int_equal(test_error.kind, ERROR_DAMAGED);
}

int main(void) {
    const struct CMUnitTest tests[] = {TEST(hidden_atoms_change_nothing),
                                       TEST(fused_spheres_have_their_volume),
                                       TEST(ring_keeps_its_hole),
                                       TEST(fragments_stay_apart),
                                       TEST(touching_spheres_close),
                                       TEST(cage_has_a_void),
                                       TEST(awkward_unions_close_without_crossing),
                                       TEST(random_and_regular_clusters_close),
                                       TEST(a_stored_triangle_has_three_vertices),
                                       TEST(a_vertex_far_from_every_atom_is_not_carried)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
