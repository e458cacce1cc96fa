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
    bool is_small; /* as in the blueprint */
} submission;

bool submission_read(submission *s, const buffer *request, error *err);

typedef struct {
    uint64_t disk_limit;
    /* Set within the daemon. The operator is then made even if its file is there, and its parts
     * stay in `memory`; one that cannot be dense fails with ERROR_INDEFINITE. */
    mesh_cache *meshes;
    bool built; /* set by the build: false if the file was there */
    sections parts;
    const struct carried_mesh *carried;
    pool memory;
} build_order;

/* Builds the operator of a request into the store, unless it is there. The file of a dense one has
 * only its request and its descriptor. */
bool build_into_store(const store *s, const char *id, const buffer *request, const job *work,
                      build_order *order, error *err);
