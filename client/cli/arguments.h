/* The command line. Most options are request fields with dashes, and go straight into JSON. */
#pragma once

#include "common/error.h"
#include "common/formats/json_arrays.h"

typedef enum {
    SWITCH,
    NUMBER,
    TEXT,
    NUMBER_OR_LIST,
    NUMBER_OR_TEXT,
    JSON_TEXT,
    NAMED_NUMBERS
} value_kind;

/* Where an option's value goes. */
typedef enum { LOCAL, REQUEST, GEOMETRY, COVARIANCE, CALL, TARGETS } target;

typedef struct {
    const char *flag; /* NULL ends a table */
    value_kind kind;
    target target;
    const char *placeholder, *help;
} option;

typedef struct {
    json_t *values[TARGETS]; /* by field name: --element-area is "element_area" */
    const char *operands[2];
    int operand_count;
} arguments;

typedef struct session session;

typedef struct {
    const char *name, *operands, *summary, *example;
    int most_operands;
    const option *tables[9]; /* ends with NULL */
    bool (*run)(session *s);
} command;

/* `words` follow the command's name and end with NULL. Release the result even on failure. */
bool arguments_parse(const command *c, char **words, arguments *out, error *err);
void arguments_release(arguments *a);

/* Of a LOCAL option; NULL, false or `fallback` if it was not given. */
const char *argument_text(const arguments *a, const char *name);
bool argument_given(const arguments *a, const char *name);
bool argument_count(const arguments *a, const char *name, size_t fallback, size_t *out, error *err);

/* Whether a value is this word, in any letter case. */
bool argument_is(const arguments *a, target where, const char *name, const char *word);

void print_command_help(const command *c);
