/* The bytes of an input file, and the one place where they become lines, words and numbers. */
#pragma once

#include "common/buffer.h"
#include "common/formats/binary.h"
#include "common/job.h"

typedef struct {
    const char *name; /* for messages */
    buffer bytes;
    char *next;              /* where reading goes on */
    size_t line;             /* the last one read, from 1; 0 in binary data */
    char *rest;              /* of that line, for source_word */
    bool binary, big_endian; /* how source_value reads */
    size_t passed_over;      /* lines that might have been data */
    const job *notes;
    error *err;
} source;

/* What the user, or the purpose of a file, says about reading it. */
typedef struct {
    size_t frame; /* from 1 */
    size_t last_frame,
        frame_step; /* of a range from there on; 0 without one, SIZE_MAX to the end */
    bool frame_chosen, no_waters;
    const char *charge_column;       /* of extended XYZ, or NULL */
    bool in_bohr, has_other_charges; /* for the checks of a molecule */
    char delimiter, decimal;         /* of a table; 0 leaves it to the content */
    const char *crs;                 /* that a raster is to be brought into, or NULL */
    bool lists_values; /* a table may be one list of numbers, however it is laid out */
} reading_options;

/* "-" is standard input. Release `bytes` in any case. */
bool source_load(source *s, const char *path, const job *notes, error *err);

/* Makes the bytes UTF-8 with plain spaces and minus signs and \n line ends, from UTF-8, UTF-16 or
 * Windows-1252. Fails on binary data. */
bool source_decode(source *s);

static inline size_t source_remaining(const source *s) {
    return (size_t)(s->bytes.data + s->bytes.size - s->next);
}

/* The next line, ended in place, or NULL. */
char *source_line(source *s);

/* For looking ahead: where the next line starts, or the text ends. */
static inline const char *line_after(const char *line) {
    line += strcspn(line, "\n");
    return line + (*line == '\n');
}

/* The next word, on this line or a later one, or NULL. */
char *source_word(source *s);

/* The next number, as a word or in binary. A count is a whole number from 0 to 2^53. */
bool source_value(source *s, number_type type, const char *what, double *value);
bool source_count(source *s, number_type type, const char *what, int64_t *value);

/* The next word of a line, ended in place, or NULL. */
char *next_word(char **cursor);

/* Splits a line at white space. Returns the number of words, and stores at most `most`. */
int split_words(char *line, char **words, int most);

char *trim(char *text);

/* The whole of `word` as a finite number. Fortran's 1.0D-3 counts. */
bool parse_number(const char *word, double *value);

/* The same, or an error that says what the word should have been. A NULL word is a missing one. */
bool source_number(source *s, const char *word, const char *what, double *value);
bool source_integer(source *s, const char *word, const char *what, int64_t *value);
/* Three such numbers, which errors call x, y and z. */
bool source_position(source *s, char *const words[3], double position[3]);

/* Fails if the rest of the file is too short for `count` items of at least `bytes_each`. */
bool source_holds(source *s, int64_t count, size_t bytes_each, const char *what);

/* A note that begins as an error does. */
void source_note(const source *s, size_t line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The number of a line's words that are numbers. */
int count_numbers_in(const char *line);

/* For the line just read, which means nothing to the reader: a note, if it could be data. */
void source_pass_over(source *s, const char *line);

/* An error that begins "name:line: ". */
void source_error(source *s, const char *format, ...) __attribute__((format(printf, 2, 3)));
#define BAD_SOURCE(s, ...) (source_error(s, __VA_ARGS__), error_false())

/* Of what a file may unpack to: the most that the daemon takes in a request. */
enum { MOST_UNPACKED_BYTES = 512 << 20 };

/* Replaces the bytes by their content if they are gzip. */
bool source_unpack(source *s);
