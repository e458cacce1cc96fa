/* From replies to the file that -o names. */
#include <string.h>

#include "client/cli/files.h"
#include "client/cli/output/file.h"
#include "common/text.h"

const option OUTPUT_OPTIONS[] = {
    {"--value-column", TEXT, LOCAL, "NAME", "the column to read from a file of values"},
    {"--output", TEXT, LOCAL, "FILE", "write .vtu, .pvd, .csv, .npy, .json or .png"},
    {0}};

static const char *output_path(const session *s) {
    return argument_text(&s->arguments, "output");
}

bool output_is(const session *s, const char *extension) {
    return output_path(s) && text_ends_with(output_path(s), extension);
}

bool check_output(session *s, const char *extensions) {
    const char *path = output_path(s), *dot = path ? strrchr(path, '.') : NULL;
    const char *listed = dot ? strcasestr(extensions, dot) : NULL;
    if (!path)
        return true;
    if (!listed || !strchr(" ", listed[strlen(dot)]))
        return INVALID(&s->err, NULL, "the format of %s is not known; end it in one of %s", path,
                       extensions);
    output_file trial;
    return output_open(&trial, path, &s->err) && !output_close(&trial, false, &s->err);
}

bool save_reply(session *s, const char *route, bool post, const char *accept) {
    output_file f;
    return output_open(&f, output_path(s), &s->err) &&
           output_close(&f, session_copy_reply(s, route, post, accept, f.stream), &s->err);
}

bool deliver_json(session *s, const char *route) {
    return (!argument_given(&s->arguments, "json") ||
            session_copy_reply(s, route, true, NULL, stdout)) &&
           (!output_is(s, ".json") || save_reply(s, route, true, NULL));
}

static bool print_json(const json_t *reply, FILE *to) {
    json_dumpf(reply, to, JSON_COMPACT); /* a failure shows when the stream is closed */
    fputc('\n', to);
    return true;
}

bool deliver_reply(session *s, const json_t *reply) {
    output_file f;
    return (!argument_given(&s->arguments, "json") || print_json(reply, stdout)) &&
           (!output_is(s, ".json") || (output_open(&f, output_path(s), &s->err) &&
                                       output_close(&f, print_json(reply, f.stream), &s->err)));
}

bool save_result(session *s, result *r) {
    const char *path = output_path(s);
    if (!path || output_is(s, ".json"))
        return r->rows || !path || save_reply(s, "points", false, NULL);
    if (output_is(s, ".npy"))
        return r->rows ? result_save(r, write_npy, path, &s->err)
                       : save_reply(s, "points", false, "application/x-npy");
    if (output_is(s, ".csv"))
        return session_fetch(s, "points", false, &r->points) &&
               session_fetch(s, "points?array=weights", false, &r->weights) &&
               result_save(r, write_csv, path, &s->err);
    bool cloud = json_object_get(descriptor_get(s->descriptor, "parameters", "geometry", NULL),
                                 "point_count");
    if (!session_fetch(s, "mesh", false, &r->vertices) ||
        (!cloud && !session_fetch(s, "mesh?array=cells", false, &r->cells)))
        return false;
    result last = *r;
    if (r->times) { /* the final state stands for a run */
        last.values += (r->rows - 1) * r->length;
        last.rows = 1;
        last.times = NULL;
    }
    if (output_is(s, ".png"))
        return result_save(&last, write_picture, path, &s->err);
    if (output_is(s, ".pvd"))
        return (r->rows ||
                INVALID(&s->err, NULL, "there are no values for a series; write .vtu")) &&
               result_save_series(r, path, &s->err);
    return (!r->times || result_save_series(r, path, &s->err)) &&
           result_save(&last, write_vtu, path, &s->err);
}
