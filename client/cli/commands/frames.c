/* --frames: the energies along a trajectory. */
#include "client/cli/commands/molecules.h"

static bool check_options(session *s) {
    const arguments *a = &s->arguments;
    for (const char *const *name =
             NAMES("frame", "gradient", "tolerance", "atoms", "residues", "map", "colour");
         *name; name++)
        if (argument_given(a, *name))
            return INVALID(&s->err, NULL, "--%s cannot be given together with --frames", *name);
    return check_output(s, ".json");
}

typedef struct {
    json_t *geometry; /* the options, which each creation uses up */
    job printing;
    buffer said;
} series;

static void warn_once(void *context, const char *text) {
    series *x = context;
    if (x->said.data && strstr(x->said.data, text))
        return;
    buffer_printf(&x->said, "%s\n", text);
    show_progress(NULL, 0);
    job_warn(&x->printing, "%s", text);
}

static bool begin_frame(session *s, const series *x, size_t index, size_t count) {
    s->outer_progress =
        (progress_share){"frames", (double)index / (double)count, 1 / (double)count};
    pool_release(&s->memory);
    memset(s->origins, 0, sizeof s->origins);
    s->warned = NULL;
    return !json_object_update(s->arguments.values[GEOMETRY], x->geometry) ||
           OUT_OF_MEMORY(&s->err);
}

bool solve_frames(session *s, molecule *m, frame_solver *solve, void *context) {
    series x = {.geometry = json_copy(s->arguments.values[GEOMETRY]), .printing = s->notes};
    s->notes.on_warning = warn_once;
    s->notes.context = &x;
    json_auto_t *frames = json_array(), *energies = json_array();
    double mean = 0, squares = 0, count = 0, energy;
    const bool prints = !argument_given(&s->arguments, "json");
    bool ok = check_options(s);
    s->keeps_reply = false;
    for (size_t i = 0; ok && i < molecule_frame_count(m); i++) {
        const long frame = (long)MAX(molecule_frame(m, i)->frame, 1);
        if (!(ok = begin_frame(s, &x, i, molecule_frame_count(m)) && solve(s, context, i, &energy)))
            break;
        const double step = energy - mean;
        mean += step / ++count;
        squares += step * (energy - mean);
        ok = !(json_array_append_new(frames, json_integer(frame)) ||
               json_array_append_new(energies, json_real(energy))) ||
             OUT_OF_MEMORY(&s->err);
        if (prints)
            printf("frame %-11ld %.8f hartree = %.4f kcal/mol\n", frame, energy,
                   energy * HARTREE_IN_KCAL_PER_MOL);
    }
    show_progress(NULL, 0);
    s->notes = x.printing;
    json_decref(x.geometry);
    buffer_release(&x.said);
    const double deviation = sqrt(squares / fmax(count - 1, 1));
    if (ok && prints)
        print_radii(s);
    if (ok && prints)
        printf("%-17s %.4f kcal/mol, with the standard deviation %.4f\n", "mean",
               mean * HARTREE_IN_KCAL_PER_MOL, deviation * HARTREE_IN_KCAL_PER_MOL);
    return ok && deliver_report(s, json_pack("{sOsOsfsf}", "frames", frames, "energies", energies,
                                             "mean", mean, "standard_deviation", deviation));
}
