/* An operator's id and its file: the layout, and the mapping. */
#pragma once

#include "common/buffer.h"
#include "common/formats/sections.h"
#include "server/models/model.h"

uint64_t factor_file_size(const sections *parts);

/* Writes from the start of `descriptor`. Does not sync. False with errno set. */
bool factor_file_write(int descriptor, const sections *parts);

/* Checks the header and every checksum of a whole file in memory, and points `parts` into it. */
bool factor_file_parse(const char *bytes, size_t size, sections *parts, error *err);

/* Reads and checks one section of the owner "operator", even if the rest is damaged. */
bool factor_file_read_section(int descriptor, const char *part, buffer *out, error *err);

enum { MOST_MAPPINGS = 8192 };

/* Read-only. NULL on failure. */
void *mapping_open(int descriptor, size_t size);
void mapping_close(void *bytes, size_t size);

bool mapping_has_faulted(const void *bytes);

/* An id is lower-case hexadecimal. It ends with the first FAMILY_HINT digits of its family, or for
 * a carried mesh of its lineage: the operators that share its reference. */
enum { ID_LENGTH = 40, FAMILY_HINT = 8, FAMILY_LENGTH = 64 };

typedef struct {
    char id[ID_LENGTH + 1];
    char family[FAMILY_LENGTH + 1]; /* shared by operators that differ only in cheap parameters */
} operator_key;

bool key_compute(const blueprint *plan, operator_key *key, error *err);

bool id_is_valid(const char *text);

/* Whether they end alike. */
bool ids_are_related(const char *one, const char *other);
