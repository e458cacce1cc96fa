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
uint64_t stored_bytes(const buffer *files);

typedef struct {
    int files;
    uint64_t bytes;
} store_usage;

/* Like the lists, this visits every file, so it is not for the loop thread. */
store_usage store_measure(const store *s);

bool store_status(const store *s, const char *id, struct stat *status);
void store_touch(const store *s, const char *id);
/* False, with errno set, if the file is still there. */
bool store_remove(const store *s, const char *id);

uint64_t store_free_bytes(const store *s);

/* Removes the unfinished files that no builder holds. */
void store_sweep(const store *s);
void store_sweep_one(const store *s, const char *id);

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
/* False if the file has been cut short, so that what was read from it may be wrong. */
bool mapped_file_is_intact(const store *s, const char *id, const mapped_file *file);
void mapped_file_release(mapped_file *file);
