#include "common/error.h"

void error_set(error *err, error_kind kind, const char *pointer, const char *format, ...) {
    PRINT_ARGUMENTS(err->detail, format);
    text_make_printable(err->detail);
    err->fields[0] = 0;
    text_take_names(err->detail, err->fields);
    err->kind = kind;
    error_point(err, "%s", pointer ? pointer : "");
}

void error_point(error *err, const char *format, ...) {
    PRINT_ARGUMENTS(err->pointer, format);
    text_make_printable(err->pointer);
}

static const struct {
    unsigned status;
    const char *code;
} PROBLEMS[ERROR_KINDS] = {
    [ERROR_NONE] = {500, "internal"},           [ERROR_MALFORMED] = {400, "malformed"},
    [ERROR_INVALID] = {422, "invalid"},         [ERROR_LIMIT] = {413, "past_limit"},
    [ERROR_MEDIA_TYPE] = {415, "media_type"},   [ERROR_UNAUTHORIZED] = {401, "unauthorized"},
    [ERROR_FORBIDDEN] = {403, "forbidden"},     [ERROR_NOT_FOUND] = {404, "no_route"},
    [ERROR_NO_OPERATOR] = {404, "no_operator"}, [ERROR_METHOD] = {405, "wrong_method"},
    [ERROR_CONFLICT] = {409, "cancelled"},      [ERROR_BUSY] = {503, "busy"},
    [ERROR_INDEFINITE] = {422, "numeric"},      [ERROR_NUMERIC] = {422, "numeric"},
    [ERROR_DAMAGED] = {500, "damaged"},         [ERROR_MEMORY] = {500, "out_of_memory"},
    [ERROR_DISK_FULL] = {507, "disk_full"},     [ERROR_SYSTEM] = {500, "internal"},
};

unsigned error_status(const error *err) {
    return PROBLEMS[err->kind].status;
}

const char *error_code(const error *err) {
    return PROBLEMS[err->kind].code;
}
