/* A failure in words, with the request field that caused it. */
#pragma once

#include "common/text.h"

typedef enum {
    ERROR_NONE,
    ERROR_MALFORMED,    /* cannot be decoded */
    ERROR_INVALID,      /* decoded, but a value is wrong */
    ERROR_LIMIT,        /* larger than a stated limit */
    ERROR_MEDIA_TYPE,   /* an encoding that is not supported */
    ERROR_UNAUTHORIZED, /* no token, or the wrong one */
    ERROR_FORBIDDEN,    /* sent by a foreign web page, or by another user */
    ERROR_NOT_FOUND,    /* a route, or a matrix */
    ERROR_NO_OPERATOR,  /* it was never made, or has been evicted */
    ERROR_METHOD,       /* the route exists, but not for this method */
    ERROR_CONFLICT,     /* the operator is not ready, or its build was cancelled */
    ERROR_BUSY,         /* try again later */
    ERROR_INDEFINITE,   /* a Cholesky pivot was not positive, or another method should be tried */
    ERROR_NUMERIC,      /* no trustworthy number can be given */
    ERROR_DAMAGED,      /* stored data fails its checks */
    ERROR_MEMORY,
    ERROR_DISK_FULL,
    ERROR_SYSTEM,
    ERROR_KINDS
} error_kind;

typedef struct {
    error_kind kind;
    char detail[512];
    char pointer[128];       /* RFC 6901 pointer into the request, or empty */
    char fields[NAMES_SIZE]; /* that the detail names; see text_take_names */
} error;

/* Fills `err`. `pointer` may be NULL. Neither it nor the arguments may point into `err`. */
void error_set(error *err, error_kind kind, const char *pointer, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* Names the field at fault, for a caller that knows more than the code that failed. */
void error_point(error *err, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The HTTP status that stands for it, and the `code` of its problem. */
unsigned error_status(const error *err);
const char *error_code(const error *err);

static inline bool error_false(void) {
    return false;
}

/* Each fills `err` and is false, for `return FAIL(...)`. */
#define FAIL(err, kind, ...) (error_set(err, kind, NULL, __VA_ARGS__), error_false())
#define FAIL_AT(err, kind, pointer, ...) (error_set(err, kind, pointer, __VA_ARGS__), error_false())
#define INVALID(err, pointer, ...) FAIL_AT(err, ERROR_INVALID, pointer, __VA_ARGS__)
#define OUT_OF_MEMORY(err) FAIL(err, ERROR_MEMORY, "out of memory")
