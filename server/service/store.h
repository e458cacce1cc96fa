/* The folder of operator files. Several daemons may share one. Every `id` must be valid. */
#pragma once

#include <sys/stat.h>

#include "common/buffer.h"
#include "server/service/key.h"

typedef struct {
    int folder; /* descriptor */
} store;

/* Creates the folder, for its owner only, if it is missing. */
bool store_open(store *s, const char *path, error *err);
void store_close(store *s);

typedef struct {
    char id[ID_LENGTH + 1];
    uint64_t bytes;
    double last_used;
} stored_file;

/* Appends a stored_file for each operator, least recently used first. */
bool store_list(const store *s, buffer *files);
/* The same for those whose ids end like this one. */
bool store_list_related(const store *s, const char *id, buffer *files);

bool store_status(const store *s, const char *id, struct stat *status);
void store_touch(const store *s, const char *id);
void store_remove(const store *s, const char *id);

/* Removes the unfinished files that no builder holds. */
void store_sweep(const store *s);

/* One small section of an operator: "request", "descriptor" or "family". */
bool store_read(const store *s, const char *id, const char *part, buffer *out, error *err);

/* Waits until nobody else builds `id`, and returns a descriptor to write it to, or -1. */
int store_claim(const store *s, const char *id, error *err);
/* Each ends the claim and closes the descriptor. */
bool store_commit(const store *s, const char *id, int descriptor, error *err);
void store_abandon(const store *s, const char *id, int descriptor);

/* An operator file, mapped and checked. */
typedef struct {
    void *bytes;
    struct stat status;
    sections parts;
    json_t *descriptor;
} mapped_file;

bool store_map(const store *s, const char *id, mapped_file *file, error *err);
void mapped_file_release(mapped_file *file);
