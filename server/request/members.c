#include "server/request/members.h"

/* Squares and products of inputs up to this size stay finite. */
static const double LARGEST_INPUT = 1e100;

const json_t *member_get(const members *f, const char *name) {
    const json_t *value = json_object_get(f->object, name);
    return json_is_null(value) ? NULL : value;
}

/* `index` has `depth` entries, outermost first. */
__attribute__((format(printf, 6, 0))) static void report(const members *f, const char *name,
                                                         const size_t *index, int depth,
                                                         error_kind kind, const char *format,
                                                         va_list arguments) {
    char message[400], label[128], pointer[256];
    vsnprintf(message, sizeof message, format, arguments);
    bool is_plain = !name[strspn(name, "abcdefghijklmnopqrstuvwxyz_")] && *name;
    int used = snprintf(label, sizeof label, is_plain ? "`%.60s`" : "%.60s", name);
    int at = snprintf(pointer, sizeof pointer, "%s/", f->path);
    for (const char *c = name; *c && c < name + 60; c++) {
        bool escaped = *c == '~' || *c == '/';
        pointer[at++] = (char)(escaped ? '~' : *c);
        if (escaped)
            pointer[at++] = *c == '~' ? '0' : '1';
    }
    pointer[at] = 0;
    for (int i = 0; i < depth; i++) {
        used += snprintf(label + used, sizeof label - (size_t)used, "[%zu]", index[i]);
        at += snprintf(pointer + at, sizeof pointer - (size_t)at, "/%zu", index[i]);
    }
    error_set(f->err, kind, pointer, "%s %s", label, message);
}

void member_error(const members *f, const char *name, error_kind kind, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    report(f, name, NULL, 0, kind, format, arguments);
    va_end(arguments);
}

void item_error(const members *f, const char *name, size_t index, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    report(f, name, &index, 1, ERROR_INVALID, format, arguments);
    va_end(arguments);
}

__attribute__((format(printf, 5, 6))) static void nested_error(const members *f, const char *name,
                                                               const size_t *index, int depth,
                                                               const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    report(f, name, index, depth, ERROR_INVALID, format, arguments);
    va_end(arguments);
}

/* "did you mean ...?" or the list of choices. */
static void advise(const char *word, const char *const *choices, char *out, size_t size) {
    const char *closest = text_closest(word, choices);
    size_t used = (size_t)snprintf(out, size, closest ? "did you mean %s?" : "%suse one of",
                                   closest ? closest : "");
    for (int i = 0; !closest && choices[i] && used < size; i++)
        used += (size_t)snprintf(out + used, size - used, "%s %s", i ? "," : "", choices[i]);
}

bool members_only(const members *f, const char *const *names) {
    const char *key;
    const json_t *value;
    json_object_foreach ((json_t *)f->object, key, value) {
        const char *const *known = names;
        while (*known && strcmp(*known, key) != 0)
            known++;
        if (!*known) {
            char advice[300];
            advise(key, names, advice, sizeof advice);
            return BAD_MEMBER(f, key, "is an unknown field here; %s", advice);
        }
    }
    return true;
}

bool members_exclusive(const members *f, const char *one, const char *other) {
    return !member_get(f, one) || !member_get(f, other) ||
           BAD_MEMBER(f, other, "cannot be given together with `%s`", one);
}

bool member_record(const members *f, const char *name, json_t *value) {
    if (!f->filled) {
        json_decref(value);
        return true;
    }
    return json_object_set_new(f->filled, name, value) == 0 || OUT_OF_MEMORY(f->err);
}

bool member_object(const members *f, const char *name, members *inner) {
    *inner = *f;
    inner->object = member_get(f, name);
    snprintf(inner->path, sizeof inner->path, "%.30s/%.30s", f->path, name);
    if (!json_is_object(inner->object))
        return BAD_MEMBER(f, name, inner->object ? "must be an object" : "is required");
    inner->filled = f->filled ? json_object() : NULL;
    return member_record(f, name, inner->filled);
}

bool member_item(const members *f, const char *name, size_t index, members *inner) {
    *inner = *f;
    inner->object = json_array_get(member_get(f, name), index);
    snprintf(inner->path, sizeof inner->path, "%.20s/%.20s/%zu", f->path, name, index);
    if (!json_is_object(inner->object))
        return BAD_ITEM(f, name, index, "must be an object");
    inner->filled = f->filled ? json_object() : NULL;
    return !f->filled ||
           json_array_append_new(json_object_get(f->filled, name), inner->filled) == 0 ||
           OUT_OF_MEMORY(f->err);
}

static bool read_number(const members *f, const char *name, double fallback, double *value) {
    const json_t *given = member_get(f, name);
    *value = given ? json_number_value(given) + 0.0 : fallback; /* + 0.0 turns -0 into 0 */
    if (given && !json_is_number(given))
        return BAD_MEMBER(f, name, "must be a number");
    return !isnan(*value) || BAD_MEMBER(f, name, "is required");
}

bool member_number(const members *f, const char *name, double fallback, double low, double high,
                   double *value) {
    if (!read_number(f, name, fallback, value))
        return false;
    low = fmax(low, -LARGEST_INPUT);
    high = fmin(high, LARGEST_INPUT);
    if (*value < low || *value > high)
        return BAD_MEMBER(f, name, "must be at %s %g, but is %.15g",
                          *value < low ? "least" : "most", *value < low ? low : high, *value);
    return member_record(f, name, json_real(*value));
}

bool member_positive(const members *f, const char *name, double fallback, double *value) {
    return read_number(f, name, fallback, value) &&
           (*value > 0 || BAD_MEMBER(f, name, "must be positive, but is %g", *value)) &&
           member_number(f, name, fallback, 1e-30, 1e30, value);
}

bool member_integer(const members *f, const char *name, double fallback, int64_t low, int64_t limit,
                    int64_t *value) {
    double number;
    if (!read_number(f, name, fallback, &number))
        return false;
    const json_t *given = member_get(f, name);
    if (number != floor(number))
        return BAD_MEMBER(f, name, "must be a whole number, but is %.15g", number);
    bool exact = json_is_integer(given) || fabs(number) <= 0x1p53;
    *value = json_is_integer(given) ? json_integer_value(given) : exact ? (int64_t)number : 0;
    if (exact ? *value < low : number < 0)
        return BAD_MEMBER(f, name, "must be at least %lld, but is %.15g", (long long)low, number);
    if (!exact || *value > limit)
        return MEMBER_PAST_LIMIT(f, name, "is %.15g and the limit is %lld", number,
                                 (long long)limit);
    return member_record(f, name, json_integer(*value));
}

static bool same_name(const char *a, const char *b) {
    for (;; a++, b++) {
        a += strspn(a, "-");
        b += strspn(b, "-");
        if (!*a || tolower((unsigned char)*a) != tolower((unsigned char)*b))
            return !*a && !*b;
    }
}

bool member_choice(const members *f, const char *name, int fallback, const char *const *choices,
                   int *index) {
    const json_t *given = member_get(f, name);
    const char *word = json_is_string(given) ? json_string_value(given) : "";
    *index = given ? -1 : fallback;
    for (int i = 0; choices[i]; i++)
        if (same_name(word, choices[i]))
            *index = i;
    if (*index >= 0)
        return member_record(f, name, json_string(choices[*index]));
    char advice[340];
    advise(word, choices, advice, sizeof advice);
    if (!json_is_string(given))
        return BAD_MEMBER(f, name, "%s; %s", given ? "must be a string" : "is required", advice);
    return BAD_MEMBER(f, name, "\"%.40s\" is not known; %s", word, advice);
}

static bool check_rank(const members *f, const char *name, int lowest, int highest, int rank) {
    static const char *const forms[] = {"a number", "a list of numbers",
                                        "a list of lists of numbers",
                                        "a list of lists of lists of numbers"};
    return (rank >= lowest && rank <= highest) ||
           BAD_MEMBER(f, name, "must be %s%s%s", forms[lowest], highest > lowest ? ", or " : "",
                      highest > lowest ? forms[highest] : "");
}

/* Without `next`, only checks the shape. */
static bool walk_lists(const members *f, const char *name, const json_t *value, const array *a,
                       size_t *index, int depth, double **next) {
    if (depth == a->rank) {
        if (!json_is_number(value))
            return nested_error(f, name, index, depth, "must be a finite number"), false;
        if (next)
            *(*next)++ = json_number_value(value) + 0.0;
        return true;
    }
    if (!json_is_array(value) || json_array_size(value) != a->shape[depth])
        return nested_error(f, name, index, depth, "must be a list of %zu items, like the first",
                            a->shape[depth]),
               false;
    for (index[depth] = 0; (next || depth + 1 < a->rank) && index[depth] < a->shape[depth];
         index[depth]++)
        if (!walk_lists(f, name, json_array_get(value, index[depth]), a, index, depth + 1, next))
            return false;
    return true;
}

bool member_array(const members *f, const char *name, int lowest, int highest, array *out) {
    const json_t *value = member_get(f, name), *inner = value;
    if (!value)
        return BAD_MEMBER(f, name, "is required");
    *out = (array){0};
    for (; json_is_array(inner) && out->rank < MAX_RANK; inner = json_array_get(inner, 0))
        out->shape[out->rank++] = json_array_size(inner);
    if (!inner)
        return BAD_MEMBER(f, name, "is empty");
    size_t index[MAX_RANK];
    if (!check_rank(f, name, lowest, highest, out->rank) ||
        (out->rank > 0 && !walk_lists(f, name, value, out, index, 0, NULL)))
        return false;
    double *next = out->data = TAKE(f->memory, double, array_count(out));
    return (next || OUT_OF_MEMORY(f->err)) && walk_lists(f, name, value, out, index, 0, &next) &&
           member_check_array(f, name, lowest, highest, out);
}

bool member_check_array(const members *f, const char *name, int lowest, int highest,
                        const array *a) {
    if (!check_rank(f, name, lowest, highest, a->rank))
        return false;
    size_t count = array_count(a), bad = 0, index[MAX_RANK];
    while (bad < count && fabs(a->data[bad]) <= LARGEST_INPUT)
        bad++;
    if (bad == count)
        return true;
    double value = a->data[bad];
    for (int axis = a->rank - 1; axis >= 0; bad /= a->shape[axis--])
        index[axis] = bad % a->shape[axis];
    if (isnan(value))
        nested_error(f, name, index, a->rank, "is NaN, and must be a finite number");
    else
        nested_error(f, name, index, a->rank, "is %g, and must be a finite number of at most %g",
                     value, LARGEST_INPUT);
    return false;
}

bool member_switch(const members *f, const char *name, bool fallback, bool *value) {
    const json_t *given = member_get(f, name);
    *value = given ? json_is_true(given) : fallback;
    return !given || json_is_boolean(given) || BAD_MEMBER(f, name, "must be true or false");
}
