/* Data that zlib has compressed. */
#include "client/cli/input/source.h"

#include <zlib.h>

static bool is_gzip(const void *bytes, size_t size) {
    const unsigned char *b = bytes;
    return size >= 2 && b[0] == 0x1f && b[1] == 0x8b;
}

/* Without `out` it only counts, so that a small file cannot take much memory. */
static bool unpack(source *s, buffer *out) {
    enum { GZIP_WINDOW = 16 + MAX_WBITS, AT_ONCE = 1 << 16 };
    unsigned char piece[AT_ONCE];
    z_stream z = {.next_in = (Bytef *)s->bytes.data, .avail_in = (uInt)s->bytes.size};
    if (inflateInit2(&z, GZIP_WINDOW) != Z_OK)
        return OUT_OF_MEMORY(s->err);
    size_t total = 0;
    int status = Z_OK;
    while (status == Z_OK && total <= MOST_UNPACKED_BYTES && s->bytes.size <= MOST_UNPACKED_BYTES) {
        z.next_out = piece;
        z.avail_out = AT_ONCE;
        status = inflate(&z, Z_NO_FLUSH);
        total += AT_ONCE - z.avail_out;
        if (out)
            buffer_append(out, piece, AT_ONCE - z.avail_out);
        if (status == Z_STREAM_END &&
            is_gzip(z.next_in, z.avail_in)) /* members follow each other */
            status = inflateReset(&z);
    }
    while (z.avail_in && !z.next_in[z.avail_in - 1]) /* padding */
        z.avail_in--;
    inflateEnd(&z);
    if (status == Z_OK || total > MOST_UNPACKED_BYTES)
        return BAD_SOURCE(s, "unpacks to more than the limit of %d MiB", MOST_UNPACKED_BYTES >> 20);
    if (status != Z_STREAM_END || z.avail_in)
        return BAD_SOURCE(s, "is gzip, but %s",
                          status == Z_BUF_ERROR    ? "cut short"
                          : status == Z_STREAM_END ? "other data follows"
                                                   : "damaged");
    return !out || buffer_append(out, "", 0) || OUT_OF_MEMORY(s->err);
}

bool source_unpack(source *s) {
    enum { MOST_LAYERS = 3 };
    for (int layer = 0; is_gzip(s->bytes.data, s->bytes.size); layer++) {
        buffer content = {0};
        bool ok = (layer < MOST_LAYERS || BAD_SOURCE(s, "is packed too many times over")) &&
                  unpack(s, NULL) && unpack(s, &content);
        buffer_release(ok ? &s->bytes : &content);
        if (!ok)
            return false;
        s->bytes = content;
        s->next = content.data;
    }
    return true;
}
