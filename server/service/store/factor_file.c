/* The file that holds one operator. server/STORE.md describes the format. */
#include <sys/stat.h>
#include <xxhash.h>

#include "server/service/store/files.h"

static const char MAGIC[8] = "WAVECUT\n";
enum { FORMAT_VERSION = 4, ALIGNMENT = 64 };

typedef struct {
    char name[SECTION_NAME_SIZE];
    uint64_t offset, bytes, checksum;
} table_row;

typedef struct {
    char magic[8];
    uint64_t checksum; /* from `version` to the end of the table */
    uint32_t version, section_count;
    uint64_t size, unused[4];
    table_row table[MAX_SECTIONS];
} file_header;

static size_t header_size(size_t section_count) {
    return offsetof(file_header, table) + section_count * sizeof(table_row);
}

static uint64_t header_checksum(const file_header *h) {
    size_t from = offsetof(file_header, version);
    return XXH3_64bits((const char *)h + from, header_size(h->section_count) - from);
}

static uint64_t aligned(uint64_t offset) {
    return (offset + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

/* Sections that are one array in memory, such as the pattern of L and of U, are one in the file. */
static int first_alike(const sections *parts, int index) {
    const section *s = &parts->items[index];
    int first = 0;
    while (parts->items[first].data != s->data || parts->items[first].bytes != s->bytes)
        first++;
    return first;
}

uint64_t factor_file_size(const sections *parts) {
    uint64_t size = header_size((size_t)parts->count);
    for (int i = 0; i < parts->count; i++)
        if (first_alike(parts, i) == i)
            size = aligned(size) + parts->items[i].bytes;
    return size;
}

static bool write_at(int descriptor, const void *data, size_t bytes, uint64_t offset) {
    for (size_t done = 0; done < bytes;) {
        ssize_t written =
            pwrite(descriptor, (const char *)data + done, bytes - done, (off_t)(offset + done));
        if (written < 0 && errno != EINTR)
            return false;
        done += (size_t)MAX(written, 0);
    }
    return true;
}

bool factor_file_write(int descriptor, const sections *parts) {
    file_header h = {.version = FORMAT_VERSION, .section_count = (uint32_t)parts->count};
    memcpy(h.magic, MAGIC, sizeof MAGIC);
    h.size = header_size(h.section_count);
    for (int i = 0; i < parts->count; i++) {
        const section *s = &parts->items[i];
        table_row *row = &h.table[i];
        const int first = first_alike(parts, i);
        *row = first < i
                   ? h.table[first]
                   : (table_row){"", aligned(h.size), s->bytes, XXH3_64bits(s->data, s->bytes)};
        memcpy(row->name, s->name, sizeof row->name);
        if (first < i)
            continue;
        static const char padding[ALIGNMENT];
        if (!write_at(descriptor, padding, row->offset - h.size, h.size) ||
            !write_at(descriptor, s->data, s->bytes, row->offset))
            return false;
        h.size = row->offset + row->bytes;
    }
    h.checksum = header_checksum(&h);
    return write_at(descriptor, &h, header_size(h.section_count), 0);
}

/* `h` holds the first `size` bytes of a file. */
static bool check_header(const file_header *h, size_t size, error *err) {
    if (size < header_size(0) || memcmp(h->magic, MAGIC, sizeof MAGIC) != 0)
        return FAIL(err, ERROR_DAMAGED, "the file does not begin like an operator file");
    if (h->section_count > MAX_SECTIONS || size < header_size(h->section_count) ||
        h->checksum != header_checksum(h))
        return FAIL(err, ERROR_DAMAGED, "the file's table of contents is damaged");
    /* Not damage: a later release that shares the store can use the file. */
    return h->version <= FORMAT_VERSION ||
           FAIL(err, ERROR_SYSTEM,
                "the stored operator has format version %u, from a later release", h->version);
}

static bool fits(const table_row *row, uint64_t size) {
    return memchr(row->name, 0, sizeof row->name) && row->offset % ALIGNMENT == 0 &&
           row->offset <= size && row->bytes <= size - row->offset;
}

bool factor_file_parse(const char *bytes, size_t size, sections *parts, error *err) {
    file_header h;
    memcpy(&h, bytes, MIN(size, sizeof h));
    if (!check_header(&h, size, err))
        return false;
    if (h.size != size)
        return FAIL(err, ERROR_DAMAGED, "the file has %zu bytes, not %llu", size,
                    (unsigned long long)h.size);
    *parts = (sections){.count = (int)h.section_count};
    for (int i = 0; i < parts->count; i++) {
        const table_row *row = &h.table[i];
        if (!fits(row, size) || XXH3_64bits(bytes + row->offset, row->bytes) != row->checksum)
            return FAIL(err, ERROR_DAMAGED, "the checksum of section \"%.39s\" is wrong",
                        row->name);
        parts->items[i] = (section){"", bytes + row->offset, row->bytes};
        memcpy(parts->items[i].name, row->name, sizeof row->name);
    }
    return true;
}

bool factor_file_read_section(int descriptor, const char *part, buffer *out, error *err) {
    file_header h;
    struct stat status;
    ssize_t got = pread(descriptor, &h, sizeof h, 0);
    if (got < 0 || fstat(descriptor, &status) != 0)
        return FAIL(err, ERROR_SYSTEM, "the store cannot be read: %s", strerror(errno));
    if (!check_header(&h, (size_t)got, err))
        return false;
    char name[SECTION_NAME_SIZE];
    snprintf(name, sizeof name, "operator.%s", part);
    for (const table_row *row = h.table; row < h.table + h.section_count; row++) {
        if (!fits(row, (uint64_t)status.st_size) || strcmp(row->name, name) != 0)
            continue;
        char *data = buffer_extend(out, row->bytes);
        if (!data)
            return OUT_OF_MEMORY(err);
        if (pread(descriptor, data, row->bytes, (off_t)row->offset) == (ssize_t)row->bytes &&
            XXH3_64bits(data, row->bytes) == row->checksum)
            return true;
    }
    return DAMAGED(err, name);
}
