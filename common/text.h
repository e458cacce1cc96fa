/* Checked conversions of text that comes from users. */
#pragma once

#include "common/standard.h"

/* Declares `name` as the text of a file. The Makefile must say that the object depends on it. */
#define EMBED_TEXT(name, path)                                                                     \
    __asm__(".pushsection .rodata\n" #name ": .incbin \"" path "\"\n.byte 0\n.popsection");        \
    extern const char name[] __attribute__((visibility("hidden")))

/* In a function whose last parameters are `format` and the dots: prints them into an array. */
#define PRINT_ARGUMENTS(array, format)                                                             \
    va_list arguments;                                                                             \
    va_start(arguments, format);                                                                   \
    vsnprintf(array, sizeof array, format, arguments);                                             \
    va_end(arguments)

/* Replaces control characters and bytes that are not UTF-8 by '?', so that the text stays text in
 * a log line, a header, JSON or a terminal. */
void text_make_printable(char *text);

/* A message marks the names of request fields as `name`. This takes the marks out, and adds each
 * new name and a space to `names`. */
enum { NAMES_SIZE = 128 };
void text_take_names(char *text, char names[NAMES_SIZE]);
bool text_lists_name(const char *names, const char *name, size_t length);

/* Each is false unless the whole of `text` is one finite value. */
bool text_to_number(const char *text, double *value);
bool text_to_integer(const char *text, int64_t *value);
/* A count of bytes with an optional binary suffix: 512M, 1.5G, 2GiB. */
bool text_to_size(const char *text, uint64_t *bytes);

/* Whether `text` ends with `suffix`, in any letter case. */
bool text_ends_with(const char *text, const char *suffix);

/* The entry of the NULL-terminated `choices` that `word` most likely misspells, or NULL. */
const char *text_closest(const char *word, const char *const *choices);
