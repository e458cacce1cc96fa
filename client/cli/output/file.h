/* An output file appears whole or not at all, and nothing that was read is lost to it. */
#pragma once

#include "common/job.h"

typedef struct {
    FILE *stream;
    const char *path;
    char target[PATH_MAX];        /* where the path's links lead */
    char temporary[PATH_MAX + 8]; /* empty for a device or a pipe, which is written directly */
} output_file;

/* For the files that are renamed. */
void output_report_to(const job *notes);

/* If an output replaces this file, it is first given a ~ after its name, with a note. */
void output_spare(const char *input);

/* The same at once, for a file that would pass for a part of this run's result. False if there is
 * none. An input stays where it is. */
bool output_move_aside(const char *path);

/* The absolute name of the file that writing to `path` changes. False with `errno` set. */
bool output_target(const char *path, char target[PATH_MAX]);

/* Fails as output_open would, but leaves no trace. */
bool output_check(const char *path, error *err);

/* A file that is replaced keeps its mode and, as far as this user can do that, its owners. */
bool output_open(output_file *f, const char *path, error *err);

/* Keeps the file if `complete`, and returns whether it did. `err` is left alone unless writing
 * failed. */
bool output_close(output_file *f, bool complete, error *err);
