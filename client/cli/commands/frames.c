#include "client/cli/commands/frames.h"

#include "client/cli/commands/series.h"
#include "client/cli/commands/solute.h"

static bool check_options(session *s) {
    const arguments *a = &s->arguments;
    for (const char *const *name =
             NAMES("frame", "gradient", "tolerance", "atoms", "residues", "map", "colour");
         *name; name++)
        if (argument_given(a, *name))
            return INVALID(&s->err, NULL, "--%s cannot be given together with --frames", *name);
    return check_output(s, ".json");
}

static bool solve_frame(session *s, const series *x, solute *files, size_t index, double *energy) {
    const double count = (double)molecule_frame_count(&files->input.molecule);
    s->outer_progress = (progress_share){"frames", (double)index / count, 1 / count};
    return series_next(s, x) && solute_send(s, files, index) &&
           (json_object_get(s->arguments.values[CALL], "point_charges") ||
            INVALID(
                &s->err, NULL,
                "--frames needs point charges: give a file that has them, or --charges FILE")) &&
           series_solve(s, false, energy);
}

bool solve_frames(session *s) {
    solute files = {0};
    series x;
    json_t *frames = json_array(), *energies = json_array();
    double mean = 0, squares = 0, count = 0, energy;
    const bool prints = !argument_given(&s->arguments, "json");
    bool ok = series_begin(s, &x) && check_options(s) && solute_load(s, &files);
    s->keeps_reply = false;
    for (size_t i = 0; ok && i < molecule_frame_count(&files.input.molecule); i++) {
        const long frame = (long)MAX(molecule_frame(&files.input.molecule, i)->frame, 1);
        if (!(ok = solve_frame(s, &x, &files, i, &energy)))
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
    series_end(s, &x);
    solute_release(&files);
    const double deviation = sqrt(squares / fmax(count - 1, 1));
    if (ok && prints)
        print_radii(s);
    if (ok && prints)
        printf("%-17s %.4f kcal/mol, with the standard deviation %.4f\n", "mean",
               mean * HARTREE_IN_KCAL_PER_MOL, deviation * HARTREE_IN_KCAL_PER_MOL);
    ok = ok && series_report(s, json_pack("{sOsOsfsf}", "frames", frames, "energies", energies,
                                          "mean", mean, "standard_deviation", deviation));
    json_decref(frames);
    json_decref(energies);
    return ok;
}
