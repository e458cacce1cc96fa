#include "common/buffer.h"

#include "common/memory_gate.h"

void *buffer_extend(buffer *b, size_t bytes) {
    b->failed |= bytes > PTRDIFF_MAX / 2 - b->size;
    if (b->failed)
        return NULL;
    size_t needed = b->size + bytes + 1;
    if (needed > b->capacity) {
        size_t capacity = needed > 2 * b->capacity ? needed + 64 : 2 * b->capacity;
        char *data = memory_gate_admits(capacity - b->capacity) ? realloc(b->data, capacity) : NULL;
        if (!data) {
            b->failed = true;
            return NULL;
        }
        b->data = data;
        b->capacity = capacity;
    }
    b->size += bytes;
    b->data[b->size] = 0;
    return b->data + b->size - bytes;
}

bool buffer_append(buffer *b, const void *data, size_t bytes) {
    void *tail = buffer_extend(b, bytes);
    if (tail && bytes)
        memcpy(tail, data, bytes);
    return tail != NULL;
}

bool buffer_append_text(buffer *b, const char *text) {
    return buffer_append(b, text, strlen(text));
}

bool buffer_printf(buffer *b, const char *format, ...) {
    char line[256];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    if (length < (int)sizeof line)
        return length >= 0 && buffer_append(b, line, (size_t)length);
    char *tail = buffer_extend(b, (size_t)length);
    if (!tail)
        return false;
    va_start(arguments, format);
    vsnprintf(tail, (size_t)length + 1, format, arguments);
    va_end(arguments);
    return true;
}

bool buffer_read_all(buffer *b, int descriptor) {
    char chunk[1 << 16];
    for (;;) {
        ssize_t got = read(descriptor, chunk, sizeof chunk);
        if (got < 0 && errno == EINTR)
            continue;
        if (got < 0 || !buffer_append(b, chunk, (size_t)got))
            return false;
        if (got == 0)
            return true;
    }
}

void buffer_release(buffer *b) {
    free(b->data);
    *b = (buffer){0};
}
