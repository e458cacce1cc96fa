/* An output file appears whole or not at all. */
#pragma once

#include <limits.h>
#include <stdio.h>

#include "common/job.h"

typedef struct {
    FILE *stream;
    const char *path;
    char temporary[PATH_MAX];
} output_file;

/* If an output replaces this file, it is first given a ~ after its name, with a note. */
void output_spare(const char *input, const job *notes);

bool output_open(output_file *f, const char *path, error *err);

/* Keeps the file if `complete`, and returns whether it did. `err` is left alone unless writing
 * failed. */
bool output_close(output_file *f, bool complete, error *err);
