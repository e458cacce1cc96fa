/* The builder: a child process that makes one operator and writes it to the store.
 *
 * It is the daemon's own program, run as `wavecutd --builder STORE ID THREADS MEMORY DISK PARENT`.
 * The request comes on standard input. Standard output has one JSON object per line: first
 * {"phase", "progress"} several times, and last {"built", "peak_bytes"} or {"kind", "detail",
 * "pointer"}. */
#pragma once

#include "server/service/store.h"

#define BUILDER_FLAG "--builder"
enum { BUILDER_ARGUMENTS = 8 };

int builder_main(char **argv);

/* The descriptor of an operator that is not built yet, or NULL. */
json_t *descriptor_create(const blueprint *plan, const char *id);

/* Builds the operator of a request into the store, unless it is there. */
bool build_into_store(const store *s, const char *id, const buffer *request, const job *work,
                      uint64_t disk_limit, bool *built, error *err);
