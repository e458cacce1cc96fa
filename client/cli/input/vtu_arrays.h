/* The data arrays of VTK's XML files: text, or bytes that may be in base64 and compressed. */
#pragma once

#include "client/cli/input/source.h"

typedef struct {
    number_type header; /* of the sizes before the bytes */
    bool big_endian, compressed;
} array_encoding;

/* Each appends doubles. The second takes its bytes from `data` on, and not beyond `end`. */
bool vtu_read_text(source *s, char *text, buffer *numbers);
bool vtu_read_bytes(source *s, const array_encoding *e, number_type type, bool base64,
                    const char *data, const char *end, buffer *numbers);
