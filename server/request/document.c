#include "server/request/document.h"

#include "common/memory_gate.h"

enum { DEEPEST = 16 };         /* a request has 5 levels at most */
enum { BYTES_PER_VALUE = 56 }; /* in jansson, with its place in a list */

typedef struct {
    bool is_list;
    size_t index;
    const char *key; /* NULL between members */
    int key_length;
} level;

typedef struct {
    level open[DEEPEST];
    int depth;
    size_t values;
} position;

/* Follows the brackets, without allocating, until the end or until they nest too deep. */
static bool scan(const char *text, const char *end, position *p) {
    *p = (position){0};
    for (const char *c = text; c < end; c++) {
        level *top = &p->open[MAX(p->depth, 1) - 1];
        if (*c == '"') {
            const char *start = ++c;
            while (c < end && *c != '"')
                c += *c == '\\' && c + 1 < end ? 2 : 1;
            if (!top->is_list && !top->key)
                *top = (level){.key = start, .key_length = (int)MIN(c - start, 40)};
            p->values += 2;
        } else if (*c == ',') {
            top->index++;
            top->key = NULL;
            p->values++;
        } else if (*c == '[' || *c == '{') {
            if (p->depth == DEEPEST)
                return false;
            p->open[p->depth++] = (level){.is_list = *c == '['};
            p->values += *c == '[' ? 1 : 4;
        } else if ((*c == ']' || *c == '}') && p->depth > 0) {
            p->depth--;
        }
    }
    return true;
}

static void report_syntax(const char *text, size_t size, const json_error_t *cause, error *err) {
    position p;
    scan(text, text + MIN(size, (size_t)MAX(cause->position, 0)), &p);
    char pointer[sizeof err->pointer] = "";
    size_t used = 0;
    for (const level *l = p.open; l < p.open + p.depth && used < sizeof pointer; l++)
        if (l->is_list)
            used += (size_t)snprintf(pointer + used, sizeof pointer - used, "/%zu", l->index);
        else if (l->key)
            used += (size_t)snprintf(pointer + used, sizeof pointer - used, "/%.*s", l->key_length,
                                     l->key);
    bool not_finite = strstr(cause->text, "'NaN'") || strstr(cause->text, "'Infinity'");
    error_set(err, ERROR_MALFORMED, pointer, "malformed JSON at line %d, column %d%s%s: %s%s",
              cause->line, cause->column, used ? ", in " : "", pointer, cause->text,
              not_finite ? "; numbers must be finite" : "");
}

json_t *document_parse(const char *text, size_t size, error *err) {
    if (size >= 3 && memcmp(text, "\xef\xbb\xbf", 3) == 0) {
        text += 3;
        size -= 3;
    }
    if (size == 0)
        text = "{}", size = 2;
    position p;
    if (!scan(text, text + size, &p))
        return error_set(err, ERROR_LIMIT, NULL, "the JSON nests deeper than %d levels", DEEPEST),
               NULL;
    if (p.values > MAX_JSON_VALUES)
        return error_set(err, ERROR_LIMIT, NULL,
                         "the JSON holds more than %d values; send large arrays as NPY",
                         MAX_JSON_VALUES),
               NULL;
    if (!memory_gate_admits(p.values * BYTES_PER_VALUE))
        return error_set(err, ERROR_MEMORY, NULL, "out of memory"), NULL;
    json_error_t cause;
    json_t *document = json_loadb(text, size, JSON_REJECT_DUPLICATES | JSON_DECODE_ANY, &cause);
    if (json_is_object(document))
        return document;
    if (document)
        error_set(err, ERROR_MALFORMED, NULL, "the request must be a JSON object");
    else if (!cause.text[0] || json_error_code(&cause) == json_error_out_of_memory)
        error_set(err, ERROR_MEMORY, NULL, "out of memory");
    else
        report_syntax(text, size, &cause, err);
    json_decref(document);
    return NULL;
}
