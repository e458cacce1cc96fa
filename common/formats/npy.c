#include "common/formats/npy.h"

#include "common/formats/binary.h"

static const char MAGIC[] = "\x93NUMPY";
enum { MAGIC_SIZE = 6, LONGEST_HEADER = 4096 };
static const char NATIVE_ORDER = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '<' : '>';

typedef struct {
    number_type type;
    bool swapped, fortran;
} layout;

/* The text after `'key':` in the header's dictionary, or "". */
static const char *value_of(const char *header, const char *key) {
    const char *at = strstr(header, key);
    return at ? at + strlen(key) + strspn(at + strlen(key), "'\": ") : "";
}

static bool parse_type(const char *text, layout *l, error *err) {
    bool known = strlen(text) > 3 && strchr("<>|=", text[0]) && strchr("'\"", text[3]) &&
                 ((text[1] == 'f' && strchr("48", text[2])) ||
                  (strchr("iu", text[1]) && strchr("1248", text[2])));
    if (!known)
        return FAIL(err, ERROR_INVALID,
                    "the NPY data type '%.*s' is not supported; use float64, float32 or integers",
                    (int)strcspn(text, "'\""), text);
    l->swapped = strchr("<>", text[0]) && text[0] != NATIVE_ORDER;
    l->type.kind = text[1];
    l->type.size = (size_t)(text[2] - '0');
    return true;
}

static bool parse_shape(const char *text, array *out, error *err) {
    *out = (array){0};
    bool opened = *text == '(';
    for (text += strspn(text, "( "); opened && isdigit((unsigned char)*text);) {
        if (out->rank == MAX_RANK)
            return FAIL(err, ERROR_INVALID, "the NPY array has more than %d dimensions", MAX_RANK);
        char *end;
        out->shape[out->rank++] = strtoull(text, &end, 10);
        text = end + strspn(end, "L, ");
    }
    return (opened && *text == ')') || FAIL(err, ERROR_MALFORMED, "the NPY header has no shape");
}

static void convert(const char *data, const layout *l, array *out) {
    size_t n[MAX_RANK] = {1, 1, 1}, at = 0;
    memcpy(n, out->shape, (size_t)out->rank * sizeof *n);
    for (size_t i = 0; i < n[0]; i++)
        for (size_t j = 0; j < n[1]; j++)
            for (size_t k = 0; k < n[2]; k++, at++)
                out->data[at] = binary_number(data + (l->fortran ? i + n[0] * (j + n[1] * k) : at) *
                                                         l->type.size,
                                              l->type, (NATIVE_ORDER == '>') != l->swapped);
}

bool npy_read(char *bytes, size_t size, size_t *used, array *out, pool *memory, error *err) {
    const unsigned char *u = (const unsigned char *)bytes;
    if (size < 12 || memcmp(bytes, MAGIC, MAGIC_SIZE) != 0 || u[6] < 1 || u[6] > 3)
        return FAIL(err, ERROR_MALFORMED, "this is not an NPY array of version 1, 2 or 3");
    size_t start = u[6] == 1 ? 10 : 12, length = u[8] | (size_t)u[9] << 8;
    if (u[6] > 1)
        length |= (size_t)u[10] << 16 | (size_t)u[11] << 24;
    if (length > size - start || length >= LONGEST_HEADER)
        return FAIL(err, ERROR_MALFORMED, "the NPY header is cut short or too long");
    char header[LONGEST_HEADER];
    memcpy(header, bytes + start, length);
    header[length] = 0;
    layout l = {.fortran = *value_of(header, "fortran_order") == 'T'};
    if (!parse_type(value_of(header, "descr"), &l, err) ||
        !parse_shape(value_of(header, "shape"), out, err))
        return false;
    char *data = bytes + start + length;
    double promised = (double)l.type.size;
    for (int axis = 0; axis < out->rank; axis++)
        promised *= (double)out->shape[axis];
    const double present = (double)(size - start - length);
    if (used ? promised > present : promised != present)
        return FAIL(err, ERROR_MALFORMED,
                    "the NPY header promises %.0f bytes of data but %.0f follow", promised,
                    present);
    if (used)
        *used = start + length + (size_t)promised;
    if (promised == 0)
        return FAIL(err, ERROR_INVALID, "the NPY array is empty");
    if (l.type.kind == 'f' && l.type.size == sizeof(double) && !l.swapped &&
        (!l.fortran || out->rank < 2) && (uintptr_t)data % sizeof(double) == 0) {
        out->data = (double *)(void *)data;
        return true;
    }
    out->data = TAKE(memory, double, array_count(out));
    if (out->data)
        convert(data, &l, out);
    return out->data || OUT_OF_MEMORY(err);
}

bool npy_write_header(const array *a, buffer *out) {
    return npy_write_shape(a->rank, a->shape, out);
}

bool npy_write_shape(int rank, const size_t *shape, buffer *out) {
    enum { PREFIX_SIZE = 10 };
    size_t end = out->size + NPY_HEADER_SIZE;
    buffer_append(out, MAGIC, MAGIC_SIZE);
    buffer_append(out, (const char[]){1, 0, NPY_HEADER_SIZE - PREFIX_SIZE, 0}, 4);
    buffer_printf(out, "{'descr': '%cf8', 'fortran_order': False, 'shape': (", NATIVE_ORDER);
    for (int axis = 0; axis < rank; axis++)
        buffer_printf(out, "%zu,", shape[axis]);
    buffer_append_text(out, ")}");
    return !out->failed && buffer_printf(out, "%*s", (int)(end - out->size), "\n");
}
