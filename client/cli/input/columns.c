/* Choosing the columns of a table, and reading their numbers. */
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "client/cli/input/table.h"
#include "common/numbers.h"
#include "common/text.h"

/* Exact names first; then "x (m)", "X [km]" and "x_coord". */
size_t table_find(const table *t, const char *const *names) {
    for (int loose = 0; t->names && loose < 2; loose++)
        for (const char *const *name = names; *name; name++)
            for (size_t k = 0, length = strlen(*name); k < t->columns; k++)
                if (!strncasecmp(t->names[k], *name, length) &&
                    (!t->names[k][length] || (loose && strchr(" ([_/", t->names[k][length]))))
                    return k;
    return t->columns;
}

bool table_parse_choice(const table *t, const char *list, column_choice *out) {
    *out = (column_choice){0};
    for (const char *item = list; item; item = strchr(item, ',') ? strchr(item, ',') + 1 : NULL) {
        char text[128];
        int64_t number;
        snprintf(text, sizeof text, "%.*s", (int)MIN(strcspn(item, ","), 127), item);
        size_t column = table_find(t, NAMES(trim(text)));
        if (column == t->columns && text_to_integer(text, &number) && number >= 1)
            column = (size_t)number - 1;
        if (column >= t->columns)
            return BAD_SOURCE(t->origin,
                              "has no column \"%s\"; give a name from its header, or 1 to %zu",
                              text, t->columns);
        if (out->count == MOST_CHOSEN)
            return BAD_SOURCE(t->origin, "at most %d columns can be chosen", MOST_CHOSEN);
        out->index[out->count++] = column;
    }
    return true;
}

/* The one named like a value, or else the only one left that has a name. */
static size_t find_value(const table *t, const column_choice *taken) {
    size_t found = table_find(t, NAMES("value", "values", "charge", "q")), left = 0,
           last = t->columns;
    for (size_t k = 0; k < t->columns; k++) {
        bool used =
            !*t->names[k] || !strcasecmp(t->names[k], "id") || !strcasecmp(t->names[k], "index");
        for (int i = 0; i < taken->count; i++)
            used |= taken->index[i] == k;
        left += !used;
        last = used ? last : k;
    }
    return found < t->columns ? found : left == 1 ? last : t->columns;
}

bool table_guess_points(const table *t, int most, bool valued, const char *option,
                        column_choice *out) {
    const size_t axes[3] = {table_find(t, NAMES("x", "easting", "east", LONGITUDE_NAMES)),
                            table_find(t, NAMES("y", "northing", "north", LATITUDE_NAMES)),
                            table_find(t, NAMES("z"))};
    const source *s = t->origin;
    *out = (column_choice){0};
    for (; out->count < most && axes[out->count] < t->columns; out->count++)
        out->index[out->count] = axes[out->count];
    if (out->count == 0) {
        if (t->columns > (size_t)(most + valued) || t->columns <= (size_t)valued ||
            (t->names && !*t->names[0]))
            return BAD_SOURCE(t->origin, "has %zu columns and none is named x; choose them with %s",
                              t->columns, option);
        for (; (size_t)out->count < t->columns; out->count++)
            out->index[out->count] = (size_t)out->count;
        if (t->cells && (t->names || (t->columns == 3 && !valued)))
            job_warn(s->notes,
                     "%s: its first %zu columns were taken as coordinates (choose with %s)",
                     s->name, t->columns - valued, option);
        return true;
    }
    size_t value = valued ? find_value(t, out) : 0;
    if (value == t->columns && out->count == 3)
        value = out->index[--out->count];
    if (value == t->columns)
        return BAD_SOURCE(t->origin, "which column holds the values is not clear; choose with %s",
                          option);
    if (axes[2] < t->columns && (out->count == 3 || value == axes[2]))
        job_warn(s->notes, "%s: the column z was taken as %s (choose with %s)", s->name,
                 out->count == 3 ? "a coordinate, not as a value"
                                 : "the value, not as a coordinate",
                 option);
    if (valued)
        out->index[out->count++] = value;
    return true;
}

/* Whether 1,234 or 1.234 could be a whole number with a thousands mark. */
static bool is_grouped(const char *cell, char mark) {
    cell += strspn(cell, "+-");
    size_t lead = strspn(cell, "0123456789");
    return lead >= 1 && lead <= 3 && *cell != '0' && cell[lead] == mark &&
           strlen(cell + lead + 1) == 3 && strspn(cell + lead + 1, "0123456789") == 3;
}

/* Commas are decimal if some cell can be read no other way, or if semicolons part the cells. */
static bool has_decimal_commas(const table *t) {
    bool commas = false, points = false;
    for (size_t i = 0; i < t->rows * t->columns; i++) {
        const char *cell = t->cells[i] ? t->cells[i] : "", *comma = strchr(cell, ',');
        if (cell[strspn(cell, "0123456789+-.,eE")])
            continue;
        commas |= comma && comma == strrchr(cell, ',') && !strchr(comma, '.') &&
                  (t->delimiter == ';' || !is_grouped(cell, ','));
        points |= !comma && strchr(cell, '.') && !is_grouped(cell, '.');
    }
    return commas && !points;
}

static bool read_cell(const table *t, size_t row, size_t column, bool decimal_commas,
                      double *value) {
    source *s = t->origin;
    char what[64], copy[64];
    const char *cell = t->cells[row * t->columns + column];
    if (cell && decimal_commas && strlen(cell) < sizeof copy && strpbrk(cell, ",.")) {
        snprintf(copy, sizeof copy, "%s", cell);
        *strpbrk(copy, ",.") = '.';
        if (!strchr(cell, '.') && parse_number(copy, value))
            return true;
    } else if (cell && parse_number(cell, value)) {
        return true;
    }
    s->line = t->lines[row];
    snprintf(what, sizeof what, "column %zu%s%.30s%s", column + 1, t->names ? " (" : "",
             t->names ? t->names[column] : "", t->names ? ")" : "");
    if (cell && strpbrk(cell, decimal_commas ? "." : ","))
        return BAD_SOURCE(
            s, "%s is \"%.40s\", which is ambiguous; use one decimal mark and no thousands marks",
            what, cell);
    return source_number(s, cell, what, value);
}

bool table_numbers(const table *t, const size_t *columns, size_t count, array *out, pool *memory) {
    *out = (array){2, {t->rows, count}, TAKE(memory, double, t->rows *count)};
    if (!out->data)
        return OUT_OF_MEMORY(t->origin->err);
    bool decimal_commas = t->cells && has_decimal_commas(t);
    for (size_t row = 0; row < t->rows; row++)
        for (size_t k = 0; k < count; k++) {
            size_t column = columns ? columns[k] : k;
            double *value = &out->data[row * count + k];
            if (t->cells && !read_cell(t, row, column, decimal_commas, value))
                return false;
            if (!t->cells && !isfinite(*value = t->numbers[row * t->columns + column]))
                return BAD_SOURCE(t->origin, "the value at [%zu, %zu] is not finite", row, column);
        }
    return true;
}
