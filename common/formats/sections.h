/* Named flat arrays: the form in which a built operator travels to and from the store. The list
 * only points at the data. A section's name is "owner.part". */
#pragma once

#include "common/error.h"

enum { SECTION_NAME_SIZE = 40, MAX_SECTIONS = 96 };

typedef struct {
    char name[SECTION_NAME_SIZE];
    const void *data;
    size_t bytes;
} section;

typedef struct {
    section items[MAX_SECTIONS];
    int count;
    bool overflowed;
} sections;

/* `data` must outlive the list. Sets `overflowed` if the list is full. */
void sections_add(sections *list, const char *owner, const char *part, const void *data,
                  size_t bytes);

/* Adds the sections of `more` from position `first` on. */
void sections_append(sections *list, const sections *more, int first);

const section *sections_find(const sections *list, const char *owner, const char *part);

/* The data of a section, with its number of items in `count`; NULL if it is missing. */
const void *sections_array(const sections *list, const char *owner, const char *part,
                           size_t item_size, size_t *count);

/* The data of a section, or NULL unless it has exactly `count` items. */
const void *sections_exact(const sections *list, const char *owner, const char *part,
                           size_t item_size, size_t count);

/* Whether stored indices are all from `low` up to, but not including, `end`. */
bool indices_within(const int32_t *index, size_t count, int32_t low, int32_t end);

#define DAMAGED(err, owner) FAIL(err, ERROR_DAMAGED, "the stored part \"%s\" is damaged", owner)
