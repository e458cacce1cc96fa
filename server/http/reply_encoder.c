/* A reply as JSON or NPY. */
#include "common/formats/npy.h"
#include "server/http/encoder.h"

typedef struct {
    encoder base;
    bool as_npy;
    const reply *r;
    int index;                                /* of the array being written */
    size_t position;                          /* in that array */
    int later[MAX_REPLY_ARRAYS], later_count; /* for NPY: the arrays to follow, the next one last */
    double *made;                             /* rows from a row_maker */
    size_t made_from, made_to;
} reply_encoder;

static bool all_finite(const char *name, const double *values, size_t count, error *err) {
    bool finite = true;
    for (size_t i = 0; i < count; i++)
        finite &= fabs(values[i]) < INFINITY;
    return finite || FAIL(err, ERROR_NUMERIC,
                          "the result \"%s\" is not finite; the input is too large", name);
}

/* The values from `position` on that are at hand, and their number. */
static const double *available(reply_encoder *e, size_t *count, const job *work, error *err) {
    const reply_array *a = &e->r->arrays[e->index];
    size_t total = array_count(&a->values);
    *count = total - e->position;
    if (!a->make_rows)
        return a->values.data + e->position;
    if (e->position >= e->made_to) {
        size_t row = total / a->values.shape[0];
        size_t first = e->position / row / a->rows_at_once * a->rows_at_once;
        size_t rows = MIN(a->rows_at_once, a->values.shape[0] - first);
        if (!a->make_rows(a->state, first, rows, e->made, work, err) ||
            !all_finite(a->name, e->made, rows * row, err))
            return NULL;
        e->made_from = first * row;
        e->made_to = (first + rows) * row;
    }
    *count = e->made_to - e->position;
    return e->made + (e->position - e->made_from);
}

static void append_repeated(buffer *out, char c, int count) {
    char *tail = buffer_extend(out, (size_t)count);
    if (tail)
        memset(tail, c, (size_t)count);
}

/* Writes one value, with the brackets and the comma in front of it. */
static void append_value(buffer *out, const array *a, size_t position, double value) {
    int restarts = 0;
    for (size_t rest = position;
         restarts < a->rank && rest % a->shape[a->rank - 1 - restarts] == 0;)
        rest /= a->shape[a->rank - 1 - restarts++];
    if (position) {
        append_repeated(out, ']', restarts);
        buffer_append(out, ",", 1);
    }
    append_repeated(out, '[', restarts);
    if (fabs(value) < 1e15 && value == trunc(value))
        buffer_printf(out, "%lld", (long long)value);
    else
        buffer_printf(out, "%.17g", value);
}

static bool next_json(encoder *base, size_t bytes, buffer *out, const job *work, error *err) {
    reply_encoder *e = (reply_encoder *)base;
    while (e->index < e->r->count && out->size < bytes && !out->failed) {
        const reply_array *a = &e->r->arrays[e->index];
        size_t total = array_count(&a->values), count;
        if (e->position == 0)
            buffer_printf(out, "%c\"%s\":%s", e->index ? ',' : '{', a->name, total ? "" : "[]");
        const double *values = available(e, &count, work, err);
        if (!values)
            return false;
        for (size_t i = 0; i < count && (i == 0 || out->size < bytes); i++)
            append_value(out, &a->values, e->position++, values[i]);
        if (e->position == total) {
            append_repeated(out, ']', total ? a->values.rank : 0);
            e->index++;
            e->position = e->made_to = 0;
        }
    }
    base->done = e->index == e->r->count;
    if (base->done && e->r->notes) {
        char *warnings = json_dumps(e->r->notes, JSON_COMPACT | JSON_EMBED);
        out->failed |= !warnings || !buffer_printf(out, ",%s", warnings);
        free(warnings);
    }
    return buffer_append_text(out, base->done ? "}\n" : "") || OUT_OF_MEMORY(err);
}

static bool next_npy(encoder *base, size_t bytes, buffer *out, const job *work, error *err) {
    reply_encoder *e = (reply_encoder *)base;
    const array *a = &e->r->arrays[e->index].values;
    if (e->position == 0)
        npy_write_header(a, out);
    size_t count;
    const double *values = available(e, &count, work, err);
    if (!values)
        return false;
    count = MIN(count, bytes / sizeof *values);
    e->position += count;
    base->done = e->position == array_count(a) && !e->later_count;
    if (e->position == array_count(a) && e->later_count) {
        e->index = e->later[--e->later_count];
        e->position = e->made_to = 0;
    }
    return buffer_append(out, values, count * sizeof *values) || OUT_OF_MEMORY(err);
}

/* After a failure the encoder is as it was, so that the piece can be made again. */
static bool next_piece(encoder *base, size_t bytes, buffer *out, const job *work, error *err) {
    reply_encoder *e = (reply_encoder *)base, before = *e;
    if ((e->as_npy ? next_npy : next_json)(base, bytes, out, work, err))
        return true;
    *e = before;
    e->made_to = 0;
    return false;
}

static encoder *create(bool as_npy, const reply *r, int index, pool *memory, error *err) {
    size_t most = 0;
    for (const reply_array *a = r->arrays; a < r->arrays + r->count; a++) {
        size_t total = array_count(&a->values);
        if (a->make_rows)
            most = MAX(most, total / a->values.shape[0] * MIN(a->rows_at_once, a->values.shape[0]));
        else if (!all_finite(a->name, a->values.data, total, err))
            return NULL;
    }
    reply_encoder *e = TAKE(memory, reply_encoder, 1);
    double *made = TAKE(memory, double, most);
    if (!e || !made || r->memory.failed)
        return error_set(err, ERROR_MEMORY, NULL, "out of memory"), NULL;
    *e = (reply_encoder){{next_piece, as_npy ? NPY_MEDIA_TYPE : "application/json", false},
                         as_npy,
                         r,
                         index,
                         .made = made};
    return &e->base;
}

encoder *json_encoder(const reply *r, pool *memory, error *err) {
    return create(false, r, 0, memory, err);
}

/* -1 if there is none. */
static int array_named(const reply *r, const char *name, size_t length) {
    int i = r->count - 1;
    while (i >= 0 && (strncmp(r->arrays[i].name, name, length) != 0 || r->arrays[i].name[length]))
        i--;
    return i;
}

encoder *npy_encoder(const reply *r, const char *names, pool *memory, error *err) {
    int chosen[MAX_REPLY_ARRAYS] = {0}, count = !names;
    for (const char *name = names; name; name = strchr(name, ',') ? strchr(name, ',') + 1 : NULL) {
        const size_t length = strcspn(name, ",");
        if (count == r->count || (chosen[count++] = array_named(r, name, length)) < 0) {
            error_set(err, ERROR_INVALID, "/array",
                      "array \"%.*s\" is not part of this reply, or is named twice",
                      (int)MIN(length, 40), name);
            return NULL;
        }
    }
    reply_encoder *e = (reply_encoder *)create(true, r, chosen[0], memory, err);
    while (e && count > 1)
        e->later[e->later_count++] = chosen[--count];
    return (encoder *)e;
}
