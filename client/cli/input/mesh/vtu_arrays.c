/* The data arrays of VTK's XML files: text, or bytes that may be in base64 and compressed. */
#include "client/cli/input/mesh/surface.h"

#include <zlib.h>

bool vtu_read_text(source *s, char *text, buffer *numbers) {
    double x;
    for (const char *word; text && (word = next_word(&text));)
        if (!source_number(s, word, "a number of a DataArray", &x) ||
            !(buffer_append(numbers, &x, sizeof x) || OUT_OF_MEMORY(s->err)))
            return false;
    return true;
}

typedef struct {
    source *s;
    const char *at, *end;
    bool base64;
    unsigned bits;
    int bit_count;
} byte_stream;

/* Sizes and data may be encoded apart, with padding between them. */
static bool take_bytes(byte_stream *in, double count, buffer *out) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    out->size = 0;
    char *to = count <= (double)(in->end - in->at) ? buffer_extend(out, (size_t)count) : NULL,
         *end = to ? to + (size_t)count : NULL;
    if (to && !in->base64) {
        memcpy(to, in->at, (size_t)count);
        in->at += (size_t)count;
        return true;
    }
    for (; to != end && in->at < in->end && *in->at != '<'; in->at++) {
        const char *digit = *in->at ? strchr(digits, *in->at) : NULL;
        in->bit_count = *in->at == '=' ? 0 : in->bit_count + (digit ? 6 : 0);
        in->bits = digit ? (in->bits << 6 | (unsigned)(digit - digits)) & 0xffff : in->bits;
        if (in->bit_count >= 8)
            *to++ = (char)(in->bits >> (in->bit_count -= 8));
    }
    return (to && to == end) || (out->failed ? OUT_OF_MEMORY(in->s->err)
                                             : BAD_SOURCE(in->s, "a DataArray is cut short"));
}

static double size_at(const array_encoding *e, const buffer *sizes, size_t index) {
    return binary_number(sizes->data + index * e->header.size, e->header, e->big_endian);
}

/* The header has the number of blocks, their size, that of the last, and what each was packed to.
 */
static bool take_blocks(byte_stream *in, const array_encoding *e, buffer *sizes, buffer *packed,
                        buffer *out) {
    if (!take_bytes(in, 3.0 * (double)e->header.size, sizes))
        return false;
    const double blocks = size_at(e, sizes, 0), size = size_at(e, sizes, 1),
                 last = size_at(e, sizes, 2) > 0 ? size_at(e, sizes, 2) : size;
    if (blocks > 0 && (blocks - 1) * size + last > MOST_UNPACKED_BYTES)
        return BAD_SOURCE(in->s, "a DataArray unpacks to more than the limit of %d MiB",
                          MOST_UNPACKED_BYTES >> 20);
    bool ok = take_bytes(in, blocks * (double)e->header.size, sizes);
    for (size_t i = 0; ok && i < (size_t)blocks; i++) {
        const uLongf wanted = (uLongf)(i + 1 < (size_t)blocks ? size : last);
        uLongf got = wanted;
        if (!take_bytes(in, size_at(e, sizes, i), packed))
            return false;
        const double most_packing = 1100; /* zlib's */
        Bytef *to = (double)wanted <= most_packing * (double)packed->size
                        ? buffer_extend(out, wanted)
                        : NULL;
        ok = (to && uncompress(to, &got, (const Bytef *)packed->data, packed->size) == Z_OK &&
              got == wanted) ||
             BAD_SOURCE(in->s, "a compressed DataArray is damaged");
    }
    return ok;
}

bool vtu_read_bytes(source *s, const array_encoding *e, number_type type, bool base64,
                    const char *data, const char *end, buffer *numbers) {
    byte_stream in = {s, data, end, .base64 = base64};
    auto_buffer sizes = {0}, packed = {0}, bytes = {0};
    bool ok = e->compressed ? take_blocks(&in, e, &sizes, &packed, &bytes)
                            : take_bytes(&in, (double)e->header.size, &sizes) &&
                                  take_bytes(&in, size_at(e, &sizes, 0), &bytes);
    size_t count = bytes.size / type.size;
    ok = ok && (count <= MOST_UNPACKED_BYTES / sizeof(double) ||
                BAD_SOURCE(s, "a DataArray has %zu numbers, which is past the limit", count));
    double *to = ok ? buffer_extend(numbers, count * sizeof *to) : NULL;
    for (size_t i = 0; to && i < count; i++)
        to[i] = binary_number(bytes.data + i * type.size, type, e->big_endian);
    return ok && (to || OUT_OF_MEMORY(s->err));
}
