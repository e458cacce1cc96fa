/* The builder: a child process that makes one operator and writes it to the store.
 *
 * It is the daemon's own program, run as `wavecutd --builder STORE ID THREADS MEMORY DISK PARENT
 * own|shared`. The request comes on standard input. Standard output has one JSON object per line:
 * first
 * {"phase", "progress"} several times, and last {"built", "peak_bytes"} or {"kind", "detail",
 * "pointer", "fields"}. */
#pragma once

#include "server/service/store/store.h"

#define BUILDER_FLAG "--builder"
enum { BUILDER_ARGUMENTS = 9 };

int builder_main(char **argv);

/* The descriptor of an operator that is not built yet, or NULL. */
json_t *descriptor_create(const blueprint *plan, const char *id);

/* What the daemon needs to know of a request for an operator. */
typedef struct {
    json_t *descriptor;
    char id[ID_LENGTH + 1];
} submission;

bool submission_read(submission *s, const buffer *request, error *err);

typedef struct {
    uint64_t disk_limit;
    bool built; /* set by the build: false if the operator was there */
} build_order;

/* Builds the operator of a request into the store, unless it is there. */
bool build_into_store(const store *s, const char *id, const buffer *request, const job *work,
                      build_order *order, error *err);
