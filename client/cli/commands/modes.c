/* --modes, for fields and the fractional Laplacian. */
#include "client/cli/commands/commands.h"
#include "common/formats/npy.h"

enum { PRINTED_EIGENVALUES = 12, DRAWN_MODES = 6 };

bool modes_check_options(session *s, const char *const *others) {
    const json_t *count = session_get(s, LOCAL, "modes");
    if (!count)
        return true;
    const char *other = json_object_iter_key(json_object_iter(s->arguments.values[CALL]));
    for (const char *const *name = others; *name; name++)
        for (int where = 0; where < TARGETS; where++)
            other = session_get(s, where, *name) ? *name : other;
    if (other)
        return INVALID(&s->err, NULL, "--modes cannot be given together with --%s", other);
    return session_set(s, CALL, "count", json_deep_copy(count));
}

static int collect(void *bytes, const char *more, size_t size) {
    return !buffer_append(bytes, more, size);
}

/* In one call, and without the cost of JSON. `bytes` holds the arrays. */
static bool fetch(session *s, bool with_share, array found[3], buffer *bytes) {
    if (s->keeps_reply)
        return session_fetch(s, "modes?array=eigenvalues", true, &found[0]) &&
               session_fetch(s, "modes?array=modes", true, &found[1]) &&
               (!with_share || session_fetch(s, "modes?array=variance_share", true, &found[2]));
    const char *body = session_text(s, CALL),
               *route = with_share ? "modes?array=eigenvalues,modes,variance_share"
                                   : "modes?array=eigenvalues,modes";
    if (!body ||
        !session_check(s, wavecut_call_stream(s->op, route, body, NPY_MEDIA_TYPE, collect, bytes)))
        return false;
    for (size_t k = 0, at = 0, used = 0; k < 2 + (size_t)with_share; k++, at += used)
        if (!npy_read(bytes->data + at, bytes->size - at, &used, &found[k], &s->memory, &s->err))
            return false;
    return true;
}

static void summarise(const session *s, const array *eigenvalues, const array *share) {
    const size_t count = eigenvalues->shape[0];
    session_print_operator(s);
    printf("%-17s", "eigenvalues");
    for (size_t k = 0; k < count; k++)
        if (k + 1 < PRINTED_EIGENVALUES || k + 1 == count)
            printf("%s %.6g", k >= PRINTED_EIGENVALUES ? " ..." : "", eigenvalues->data[k]);
    printf("\n");
    if (share->data)
        printf("%-17s %.4g%% of the variance\n", "they hold", 100 * share->data[0]);
}

bool modes_deliver(session *s) {
    const bool as_json = argument_given(&s->arguments, "json"),
               is_field = descriptor_get(s->descriptor, "noise_size", NULL) != NULL;
    if (!deliver_json(s, "modes"))
        return false;
    if (!s->keeps_reply && (as_json || has_output(s, ".json")))
        return true;
    array found[3] = {0};
    auto_buffer bytes = {0};
    bool ok = fetch(s, is_field, found, &bytes);
    result r = {.name = "mode",
                "mode",
                found[1].data,
                found[0].shape[0],
                wavecut_point_count(s->op),
                values_are_on_cells(s),
                .has_sign = true,
                .panels = MIN(found[0].shape[0], DRAWN_MODES)};
    ok = ok && for_each_output(s, save_result, &r);
    if (ok && !as_json)
        summarise(s, &found[0], &found[2]);
    return ok;
}
