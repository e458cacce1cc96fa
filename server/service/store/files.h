/* An operator's file: its layout, and its mapping. */
#pragma once

#include "common/buffer.h"
#include "common/formats/sections.h"

uint64_t factor_file_size(const sections *parts);

/* Writes from the start of `descriptor`. Does not sync. */
/* False with errno set. */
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
