/* The folder of operator files. Several daemons may share one, and it may vanish at any moment, so
 * it is known by its path alone. Every `id` must be valid. */
#pragma once

#include <sys/stat.h>

#include "server/service/store/files.h"

typedef struct {
    char path[PATH_MAX - 128]; /* with room for a file's name */
    bool writable;             /* when it was opened */
    bool shared;               /* other users' files are trusted */
    mode_t file_mode;          /* for new files */
} store;

/* Creates the folder, for its owner only, if it is missing. Unless it is `shared`, it must be this
 * user's own: whoever can write there decides what an id answers. */
bool store_open(store *s, const char *path, bool shared, error *err);
/* The same again. False if that fails, or if it can no longer be written. */
bool store_restore(const store *s, error *err);

typedef struct {
    char text[PATH_MAX];
} store_path;

store_path store_path_of(const store *s, const char *id, const char *suffix);
#define FINISHED_SUFFIX ".wavecut"

/* Calls `visit` with what follows the id in the name of each file that begins with one. */
bool store_visit(const store *s, void (*visit)(void *context, const char *id, const char *suffix),
                 void *context);

enum { SMALL_FILE_BYTES = 64 << 10 }; /* holds the request of any dense operator */

typedef struct {
    char id[ID_LENGTH + 1];
    uint64_t bytes;
    double idle; /* seconds since it was used */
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

/* Of its file system. */
typedef struct {
    uint64_t free, total;
    bool in_memory;
} store_space;

store_space store_space_of(const store *s);

/* One small section of an operator: "request", "descriptor" or "family". */
bool store_read(const store *s, const char *id, const char *part, buffer *out, error *err);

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
