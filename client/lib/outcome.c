/* The error and the warnings of a client's last call. */
#include "client/lib/state.h"
#include "common/formats/json_arrays.h"

void client_begin(wavecut_client *c) {
    c->error[0] = c->fields[0] = 0;
    buffer_release(&c->warnings);
    pool_release(&c->results);
}

wavecut_status client_fail(wavecut_client *c, wavecut_status status, const char *format, ...) {
    PRINT_ARGUMENTS(c->error, format);
    text_make_printable(c->error);
    return status;
}

wavecut_status client_refused(wavecut_client *c, long http_status, const json_t *problem) {
    const char *detail = json_text_of(problem, "detail");
    wavecut_status status = http_status == 401 || http_status == 403 ? WAVECUT_UNAUTHORIZED
                            : http_status == 404                     ? WAVECUT_NOT_FOUND
                            : http_status == 409                     ? WAVECUT_CANCELLED
                            : http_status == 503                     ? WAVECUT_TIMED_OUT
                            : http_status / 100 == 4                 ? WAVECUT_BAD_INPUT
                                                                     : WAVECUT_FAILED;
    const char *code = json_text_of(problem, "code");
    c->lacks_operator = code && strcmp(code, "no_operator") == 0;
    json_join_words(json_object_get(problem, "fields"), c->fields, sizeof c->fields);
    if (!detail)
        return client_fail(c, status, "the server answered with HTTP status %ld", http_status);
    return client_fail(c, status, "%s%s", detail,
                       http_status == 401
                           ? "; set WAVECUT_TOKEN to the contents of the daemon's --token-file"
                       : http_status == 503 ? "; try again later"
                                            : "");
}

void client_note_warnings(wavecut_client *c, const json_t *reply) {
    json_join_words(json_object_get(reply, "warning_fields"), c->fields, sizeof c->fields);
    const json_t *warnings = json_object_get(reply, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++)
        if (json_is_string(json_array_get(warnings, i)))
            buffer_printf(&c->warnings, "%s\n", json_string_value(json_array_get(warnings, i)));
}
