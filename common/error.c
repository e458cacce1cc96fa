#include "common/error.h"

#include <stdarg.h>
#include <stdio.h>

void error_set(error *err, error_kind kind, const char *pointer, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(err->detail, sizeof err->detail, format, arguments);
    va_end(arguments);
    text_make_printable(err->detail);
    err->fields[0] = 0;
    text_take_names(err->detail, err->fields);
    err->kind = kind;
    error_point(err, "%s", pointer ? pointer : "");
}

void error_point(error *err, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(err->pointer, sizeof err->pointer, format, arguments);
    va_end(arguments);
    text_make_printable(err->pointer);
}

unsigned error_status(const error *err) {
    static const unsigned statuses[ERROR_KINDS] = {
        [ERROR_NONE] = 500,      [ERROR_MALFORMED] = 400,  [ERROR_INVALID] = 422,
        [ERROR_LIMIT] = 413,     [ERROR_MEDIA_TYPE] = 415, [ERROR_UNAUTHORIZED] = 401,
        [ERROR_FORBIDDEN] = 403, [ERROR_NOT_FOUND] = 404,  [ERROR_METHOD] = 405,
        [ERROR_CONFLICT] = 409,  [ERROR_BUSY] = 503,       [ERROR_INDEFINITE] = 422,
        [ERROR_NUMERIC] = 422,   [ERROR_DAMAGED] = 500,    [ERROR_MEMORY] = 500,
        [ERROR_SYSTEM] = 500,    [ERROR_DISK_FULL] = 507};
    return statuses[err->kind];
}
