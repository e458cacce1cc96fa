#include "common/json_arrays.h"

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
