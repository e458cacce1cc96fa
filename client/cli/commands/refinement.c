/* --tolerance: solves on finer and finer meshes, and extrapolates the energy as if its error were
 * proportional to the triangles' area. The estimate is the size of that last correction, which
 * covers any order of convergence from the first on, or what the correction before it predicts. */
#include "client/cli/commands/molecules.h"

/* A few gigabytes at the accuracy high. */
static const double MOST_TRIANGLES = 400000;

typedef struct {
    int levels;
    double triangles, energy; /* of the last */
    double correction, error;
} convergence;

/* What compression may add, relative to the energy: as for a protein, and less on a small mesh. */
static double compression_error(const session *s, double triangles) {
    const json_t *request = s->arguments.values[REQUEST];
    double large = json_text_is(request, "accuracy", "high")   ? 2e-5
                   : json_text_is(request, "accuracy", "fast") ? 3e-3
                                                               : 6e-4;
    return large * clamp(triangles / 22000, 0.2, 1);
}

static bool solve_level(session *s, const json_t *geometry, double growth, convergence *c) {
    const double default_area =
        json_text_is(geometry, "units", "bohr") ? 0.15 / square(BOHR_IN_ANGSTROM) : 0.15;
    const json_t *area = json_object_get(geometry, "element_area");
    double coarsest = 2 * (area ? json_number_value(area) : default_area);
    json_object_update(s->arguments.values[GEOMETRY], (json_t *)geometry);
    bool ok =
        json_text_is(geometry, "type", "molecule")
            ? session_set(s, GEOMETRY, "element_area", json_real(coarsest / pow(growth, c->levels)))
            : session_set(s, GEOMETRY, "refine",
                          json_integer(json_integer_value(json_object_get(geometry, "refine")) +
                                       c->levels));
    array energy;
    if (!ok || !session_create(s, "pcm") || !session_fetch(s, "solve?array=energy", true, &energy))
        return false;
    double triangles = json_number_of(s->descriptor, "unknowns");
    double ratio = c->levels ? fmax(triangles / c->triangles, 1.5) : INFINITY;
    double correction = (*energy.data - c->energy) / (ratio - 1);
    double discretisation = fmax(fabs(correction), fabs(c->correction) / ratio);
    *c = (convergence){c->levels + 1, triangles, *energy.data, correction,
                       discretisation + compression_error(s, triangles) * fabs(*energy.data)};
    return true;
}

static void collect_warning(void *context, const char *text) {
    buffer_printf(context, "%s\n", text);
}

enum { LEAST_LEVELS = 3 }; /* two to extrapolate from, and one to tell how well */

/* Why another level would not help, or NULL. */
static const char *obstacle_to(const session *s, const convergence *c, double tolerance,
                               double growth) {
    const double floor = compression_error(s, c->triangles);
    if (c->levels >= LEAST_LEVELS && floor > tolerance && c->error < 1.5 * floor * fabs(c->energy))
        return "compression limits it";
    if (c->levels >= 2 && growth * c->triangles > MOST_TRIANGLES)
        return "a finer mesh would be too large";
    return NULL;
}

/* Only the warnings of the last mesh count. `obstacle` says why the tolerance was not met. */
static bool refine(session *s, const json_t *geometry, double tolerance, convergence *c,
                   buffer *warnings, const char **obstacle) {
    const double growth = json_text_is(geometry, "type", "molecule") ? 3 : 4;
    while (c->levels < LEAST_LEVELS || c->error > tolerance * fabs(c->energy)) {
        *obstacle = obstacle_to(s, c, tolerance, growth);
        if (*obstacle)
            return true;
        buffer own = {0};
        s->notes.context = &own;
        s->warned = NULL;
        if (!solve_level(s, geometry, growth, c)) {
            buffer_release(&own);
            *obstacle = s->err.detail;
            return c->levels >= 2 && s->kept_route && !s->interrupted;
        }
        buffer_release(warnings);
        *warnings = own;
    }
    return true;
}

bool refine_to_tolerance(session *s, double tolerance) {
    const job printing = s->notes;
    convergence c = {0};
    auto_buffer warnings = {0};
    const char *obstacle = NULL;
    s->keeps_reply = true;
    s->notes.on_warning = collect_warning;
    json_auto_t *geometry = json_copy(s->arguments.values[GEOMETRY]);
    bool ok = (geometry || OUT_OF_MEMORY(&s->err)) &&
              session_default(s, REQUEST, "accuracy",
                              json_string(tolerance < 3e-3 ? "high" : "normal")) &&
              refine(s, geometry, tolerance, &c, &warnings, &obstacle);
    s->notes = printing;
    if (ok && warnings.data)
        session_warn(s, warnings.data, "");
    if (ok && c.error > tolerance * fabs(c.energy))
        job_warn(&s->notes,
                 "the tolerance %g was not met: the best energy has an estimated relative error of "
                 "%.2g, on %.0f triangles (%s)",
                 tolerance, c.error / fabs(c.energy), c.triangles, obstacle);
    return ok &&
           ((!json_object_set_new(s->kept_reply, "energy", json_real(c.energy + c.correction)) &&
             !json_object_set_new(s->kept_reply, "energy_error", json_real(c.error))) ||
            OUT_OF_MEMORY(&s->err));
}
