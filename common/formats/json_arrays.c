#include "common/formats/json_arrays.h"

#include <string.h>

/* With no `columns`, the items are numbers. */
static json_t *make_list(const double *values, size_t count, size_t columns) {
    json_t *list = values ? json_array() : NULL;
    for (size_t i = 0; list && i < count; i++)
        if (json_array_append_new(list, columns ? make_list(values + i * columns, columns, 0)
                                                : json_real(values[i])) != 0) {
            json_decref(list);
            list = NULL;
        }
    return list;
}

json_t *json_numbers(const double *values, size_t count) {
    return make_list(values, count, 0);
}

json_t *json_rows(const double *values, size_t rows, size_t columns) {
    return make_list(values, rows, columns);
}

json_t *json_words(const char *text) {
    json_t *list = json_array();
    for (size_t length; (length = strcspn(text += strspn(text, " "), " ")); text += length)
        json_array_append_new(list, json_stringn(text, length));
    return list;
}

void json_join_words(const json_t *list, char *text, size_t room) {
    for (size_t i = 0; json_is_string(json_array_get(list, i)); i++)
        snprintf(text + strlen(text), room - strlen(text), "%s ",
                 json_string_value(json_array_get(list, i)));
}
