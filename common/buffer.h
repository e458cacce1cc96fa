/* Growing bytes, also used as a growing array. A zeroed buffer is empty. After one failed
 * allocation `failed` stays set and nothing more is added. A zero byte follows the content. */
#pragma once

#include "common/standard.h"

typedef struct {
    char *data;
    size_t size, capacity;
    bool failed;
} buffer;

/* Adds `bytes` uninitialised bytes and returns them, or NULL. */
void *buffer_extend(buffer *b, size_t bytes);
bool buffer_append(buffer *b, const void *data, size_t bytes);
bool buffer_append_text(buffer *b, const char *text);
bool buffer_printf(buffer *b, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Appends everything that can be read from a descriptor. False with `errno` set on failure. */
bool buffer_read_all(buffer *b, int descriptor);

void buffer_release(buffer *b);
#define auto_buffer __attribute__((cleanup(buffer_release))) buffer /* see auto_pool */

#define BUFFER_ITEMS(b, type) ((type *)(void *)(b)->data)
#define BUFFER_COUNT(b, type) ((b)->size / sizeof(type))
