/* How a text table is written: its delimiter and its decimal mark.
 *
 * Every dialect reads the whole file. Its reading has a cost for what it cannot explain: cells that
 * look like several numbers run together, rows of the wrong length, and lines that it must skip.
 * The cheapest reading is the table, among those that find a column named like x if any does. */
#pragma once

#include "common/pool.h"

typedef struct {
    char delimiter; /* a space stands for any run of white space */
    char decimal;
} dialect;

typedef struct {
    char *text; /* with its comment mark */
    size_t number;
} text_line;

typedef struct {
    const char *start; /* with any quotes, and without the blanks around it */
    size_t length;
} cell_span;

/* Finds the cell at `*cursor`, which is NULL after the last. */
cell_span next_cell(const char **cursor, char delimiter);

/* The line without its mark, if that is one of a comment; otherwise NULL. */
const char *after_comment_mark(const char *text);

enum { LINE_ROW, LINE_HEADER, LINE_COMMENT, LINE_SKIPPED /* and might have been data */ };

typedef struct {
    dialect dialect;
    size_t columns, rows;
    char *roles; /* per line */
    size_t cost;
    bool has_known_names; /* in the header, such as x */
    bool has_row_names;   /* in a first column that the header lacks */
    bool all_numbers;     /* in the rows */
} table_reading;

/* `rows` is 0 if the dialect finds no numbers. False when out of memory. */
bool dialect_read(dialect d, const text_line *lines, size_t count, table_reading *out,
                  pool *memory);

#define DELIMITERS ",;\t |"
#define DELIMITER_NAMES NAMES("comma", "semicolon", "tab", "space", "bar")
#define LONGITUDE_NAMES "longitude", "lon", "long", "lng"
#define LATITUDE_NAMES "latitude", "lat"
