#include "server/service/store/canonical.h"

/* As %.17g, but 2 is "2.0", and an exponent has no plus and no leading zero. */
static bool append_real(buffer *text, double value) {
    char digits[32];
    snprintf(digits, sizeof digits, "%.17g", value);
    const char *exponent = strchr(digits, 'e');
    if (exponent)
        return buffer_printf(text, "%.*se%ld", (int)(exponent - digits), digits,
                             strtol(exponent + 1, NULL, 10));
    return buffer_printf(text, "%s%s", digits, strchr(digits, '.') ? "" : ".0");
}

/* The first name of `object` that sorts after `name`, or NULL. */
static const char *name_after(const json_t *object, const char *name) {
    const char *next = NULL, *key;
    const json_t *value;
    json_object_foreach ((json_t *)object, key, value)
        if (strcmp(key, name) > 0 && (!next || strcmp(key, next) < 0))
            next = key;
    return next;
}

bool canonical_append(buffer *text, const json_t *value) {
    const char *separator = "";
    switch (json_typeof(value)) {
    case JSON_OBJECT:
        buffer_printf(text, "{");
        for (const char *name = ""; (name = name_after(value, name)); separator = ",") {
            buffer_printf(text, "%s\"%s\":", separator, name);
            canonical_append(text, json_object_get(value, name));
        }
        return buffer_printf(text, "}");
    case JSON_ARRAY:
        buffer_printf(text, "[");
        for (size_t i = 0; i < json_array_size(value); i++, separator = ",") {
            buffer_printf(text, "%s", separator);
            canonical_append(text, json_array_get(value, i));
        }
        return buffer_printf(text, "]");
    case JSON_STRING:
        return buffer_printf(text, "\"%s\"", json_string_value(value));
    case JSON_INTEGER:
        return buffer_printf(text, "%lld", (long long)json_integer_value(value));
    case JSON_REAL:
        return append_real(text, json_real_value(value));
    default:
        return buffer_printf(text, "%s",
                             json_is_null(value)   ? "null"
                             : json_is_true(value) ? "true"
                                                   : "false");
    }
}
