/* Choosing the columns of a table, and reading their numbers. */
#include "client/cli/input/table/table.h"
#include "common/numbers.h"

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

/* Where two names are the same but for an x in the first and `letter` in the second. One letter
 * before it makes a component, as in vx and dx, and not a place. */
static bool is_twin(const char *with_x, const char *other, char letter) {
    size_t at = 0;
    while (with_x[at] && tolower((unsigned char)with_x[at]) == tolower((unsigned char)other[at]))
        at++;
    return (with_x[at] | ' ') == 'x' && (other[at] | ' ') == letter &&
           !strcasecmp(with_x + at + 1, other + at + 1) && !(at == 1 && !with_x[2]);
}

/* Such as Xloc and Yloc, or POINT_X and POINT_Y. */
static size_t find_twin(const table *t, int axis) {
    const size_t columns = MIN(t->columns, 200); /* the search is quadratic */
    for (size_t x = 0; t->names && x < columns; x++)
        for (size_t y = 0; y < columns; y++) {
            if (!is_twin(t->names[x], t->names[y], 'y'))
                continue;
            size_t z = 0;
            while (z < t->columns && !is_twin(t->names[x], t->names[z], 'z'))
                z++;
            return axis == 0 ? x : axis == 1 ? y : z;
        }
    return t->columns;
}

size_t table_find_degrees(const table *t, int axis) {
    const char *const *names = axis ? NAMES(LATITUDE_NAMES) : NAMES(LONGITUDE_NAMES);
    size_t found = table_find(t, names);
    for (size_t k = 0; t->names && found == t->columns && k < t->columns; k++)
        for (const char *const *name = names; *name; name++) {
            const char *at = strcasestr(t->names[k], *name);
            if (at && at > t->names[k] && !isalpha((unsigned char)at[strlen(*name)]) &&
                (!isalpha((unsigned char)at[-1]) ||
                 (islower((unsigned char)at[-1]) && isupper((unsigned char)*at))))
                found = k;
        }
    return found;
}

static size_t find_named_axis(const table *t, int axis) {
    const size_t planar = table_find(t, axis == 0   ? NAMES("x", "easting", "east")
                                        : axis == 1 ? NAMES("y", "northing", "north")
                                                    : NAMES("z"));
    return planar < t->columns || axis == 2 ? planar : table_find_degrees(t, axis);
}

size_t table_find_axis(const table *t, int axis) {
    const size_t named = find_named_axis(t, axis);
    return named < t->columns || find_named_axis(t, 0) < t->columns ? named : find_twin(t, axis);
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

static bool is_reserved(const table *t, size_t column) {
    for (size_t i = 0; i < t->reserved_count; i++)
        if (t->reserved[i] == column)
            return true;
    return false;
}

/* The one named like a value, or else the only one left that has a name and numbers. */
static size_t find_value(const table *t, const column_choice *taken) {
    size_t found = table_find(t, NAMES("value", "values", "charge", "q")), left = 0,
           last = t->columns;
    for (size_t k = 0; k < t->columns; k++) {
        bool used = !table_column_is_data(t, k) || !strcasecmp(t->names[k], "id") ||
                    !strcasecmp(t->names[k], "index");
        for (int i = 0; i < taken->count; i++)
            used |= taken->index[i] == k;
        used |= is_reserved(t, k);
        left += !used;
        last = used ? last : k;
    }
    return found < t->columns ? found : left == 1 ? last : t->columns;
}

static int compare_places(const void *left, const void *right) {
    char *const *a = left, *const *b = right;
    const int order = strcmp(a[0] ? a[0] : "", b[0] ? b[0] : "");
    return order ? order : strcmp(a[1] ? a[1] : "", b[1] ? b[1] : "");
}

/* Whether most rows share their x and y with another, as samples down a hole do. */
static bool has_holes(const table *t, const size_t axes[2]) {
    char **places = t->cells ? calloc(2 * t->rows + 1, sizeof *places) : NULL;
    if (!places)
        return false;
    for (size_t i = 0; i < 2 * t->rows; i++)
        places[i] = t->cells[i / 2 * t->columns + axes[i % 2]];
    qsort(places, t->rows, 2 * sizeof *places, compare_places);
    size_t repeats = 0;
    for (size_t row = 1; row < t->rows; row++)
        repeats += compare_places(places + 2 * row, places + 2 * row - 2) == 0;
    free(places);
    return 4 * repeats >= t->rows;
}

static bool numbers_its_rows(const table *t) {
    int64_t first = 0, number;
    bool counts = t->cells && t->rows >= 4 && *t->cells && text_to_integer(*t->cells, &first) &&
                  first >= 0 && first <= 1;
    for (size_t row = 1; counts && row < t->rows; row++)
        counts = t->cells[row * t->columns] &&
                 text_to_integer(t->cells[row * t->columns], &number) &&
                 number == first + (int64_t)row;
    return counts;
}

static bool guess_by_position(const table *t, int most, bool valued, const char *option,
                              column_choice *out) {
    size_t count = 0;
    for (size_t k = t->columns > 2U + valued && numbers_its_rows(t); k < t->columns; k++)
        if (table_column_is_data(t, k) && count++ < MOST_CHOSEN)
            out->index[out->count++] = k;
    if (count > (size_t)(most + valued) || count <= (size_t)valued)
        return BAD_SOURCE(t->origin, "has %zu columns and none is named x; choose them with %s",
                          t->columns, option);
    if (count < t->columns)
        source_note(
            t->origin, 0,
            "its labels or row numbers were left out, and the next %zu taken as coordinates "
            "(choose with %s)",
            count - valued, option);
    else if (t->cells && (t->names || (t->columns == 3 && !valued)))
        source_note(t->origin, 0,
                    "its first %zu columns were taken as coordinates (choose with %s)",
                    t->columns - valued, option);
    return true;
}

bool table_guess_points(const table *t, int most, bool valued, const char *option,
                        column_choice *out) {
    size_t axes[3] = {table_find_axis(t, 0), table_find_axis(t, 1), table_find_axis(t, 2)};
    /* On a map, a height is one more measurement. */
    const size_t height = axes[2] < t->columns
                              ? axes[2]
                              : table_find(t, NAMES("elevation", "elev", "depth", "rl", "tvd",
                                                    "tvdss", "altitude", "alt", "height"));
    if (axes[0] < t->columns && axes[1] < t->columns && height < t->columns &&
        !is_reserved(t, height) && has_holes(t, axes))
        axes[2] = height;
    *out = (column_choice){0};
    for (; out->count < most && axes[out->count] < t->columns; out->count++)
        out->index[out->count] = axes[out->count];
    if (out->count == 0)
        return guess_by_position(t, most, valued, option, out);
    size_t value = valued ? find_value(t, out) : t->columns;
    if (valued && value == t->columns && out->count == 3)
        value = out->index[--out->count];
    if (valued && value == t->columns)
        return BAD_SOURCE(t->origin, "which column holds the values is not clear; choose with %s",
                          option);
    const bool on_globe = most == 2 && axes[1] == table_find_degrees(t, 1);
    if (height < t->columns &&
        (out->count == 3 || value == height || !(on_globe || is_reserved(t, height))))
        source_note(t->origin, 0, "the column %.30s was %s (choose with %s)", t->names[height],
                    out->count == 3   ? "taken as a coordinate, not as a value"
                    : value == height ? "taken as the value, not as a coordinate"
                                      : "left out, and not taken as a coordinate",
                    option);
    if (valued)
        out->index[out->count++] = value;
    return true;
}

bool table_column_is_data(const table *t, size_t column) {
    if (t->names && !*t->names[column])
        return false;
    for (size_t row = 0; t->cells && row < t->rows; row++) {
        const char *cell = t->cells[row * t->columns + column];
        if (cell && strchr("+-.0123456789", *cell) && *cell && !strchr(cell, ':'))
            return true;
    }
    return !t->cells;
}

static bool read_cell(const table *t, size_t row, size_t column, double *value) {
    const bool decimal_commas = t->dialect.decimal == ',';
    source *s = t->origin;
    char what[64], copy[64];
    const char *cell = t->cells[row * t->columns + column];
    if (cell && decimal_commas && strlen(cell) < sizeof copy && strpbrk(cell, ",.")) {
        snprintf(copy, sizeof copy, "%s", cell);
        *strpbrk(copy, ",.") = '.';
        if (!strchr(cell, '.') && !t->commas_may_group && parse_number(copy, value))
            return true;
    } else if (cell && parse_number(cell, value)) {
        return true;
    }
    s->line = t->lines[row];
    snprintf(what, sizeof what, "column %zu%s%.30s%s", column + 1, t->names ? " (" : "",
             t->names ? t->names[column] : "", t->names ? ")" : "");
    if (cell && strpbrk(cell, decimal_commas && !t->commas_may_group ? "." : ","))
        return BAD_SOURCE(
            s, "%s is \"%.40s\", which is ambiguous; use one decimal mark and no thousands marks%s",
            what, cell, t->commas_may_group ? ", or give --decimal comma" : "");
    return source_number(s, cell, what, value);
}

/* Whatever its label. With one column, or few rows, that may well be chance. */
static bool ends_with_total(const array *a) {
    size_t rows = a->shape[0], columns = a->shape[1];
    bool total = rows >= 4 && columns >= 2;
    for (size_t k = 0; total && k < columns; k++) {
        double sum = 0, largest = 0, last = a->data[(rows - 1) * columns + k];
        for (size_t row = 0; row + 1 < rows; row++) {
            sum += a->data[row * columns + k];
            largest = fmax(largest, fabs(a->data[row * columns + k]));
        }
        total = fabs(last) > largest && fabs(sum - last) <= 1e-6 * fabs(last);
    }
    return total;
}

bool table_numbers(const table *t, const size_t *columns, size_t count, array *out, pool *memory) {
    *out = (array){2, {t->rows, count}, TAKE_ROWS(memory, double, t->rows, count)};
    if (!out->data)
        return OUT_OF_MEMORY(t->origin->err);
    for (size_t row = 0; row < t->rows; row++)
        for (size_t k = 0; k < count; k++) {
            size_t column = columns ? columns[k] : k;
            double *value = &out->data[row * count + k];
            if (t->cells && !read_cell(t, row, column, value))
                return false;
            if (!t->cells && !isfinite(*value = t->numbers[row * t->columns + column]))
                return BAD_SOURCE(t->origin, "the value at [%zu, %zu] is not finite", row, column);
        }
    if (t->cells && ends_with_total(out))
        source_note(t->origin, t->lines[t->rows - 1],
                    "this row is the sum of those above it, but was taken as data");
    return true;
}

static bool is_missing_code(const char *cell) {
    static const double codes[] = {-99, -999, -9999, -99999, -999999, -999.25, -999.99, -9999.99};
    double value;
    if (!cell || !parse_number(cell, &value))
        return false;
    bool found = fabs(value) >= 1e20;
    for (size_t i = 0; i < COUNT_OF(codes); i++)
        found |= value == codes[i];
    return found;
}

static bool says_missing(const char *cell) {
    bool found = !cell;
    for (const char *const *word =
             NAMES("", "NA", "N/A", "#N/A", "#NV", "NaN", "null", "none", "missing", "-", ".", "?");
         cell && *word; word++)
        found |= !strcasecmp(cell, *word);
    return found;
}

/* Whether the codes lie far from all other values, and so cannot be measurements. */
static bool codes_stand_out(const table *t, size_t column) {
    double low = INFINITY, high = -INFINITY, nearest = INFINITY, value;
    for (int pass = 0; pass < 2; pass++)
        for (size_t row = 0; t->cells && row < t->rows; row++) {
            const char *cell = t->cells[row * t->columns + column];
            if (!cell || is_missing_code(cell) != pass || !parse_number(cell, &value))
                continue;
            if (pass)
                nearest = fmin(nearest, fmax(low - value, value - high));
            else {
                low = fmin(low, value);
                high = fmax(high, value);
            }
        }
    return low <= high && (nearest > high - low || (low >= 0 && nearest > low && high < 1e20));
}

void table_drop_missing(table *t, size_t column) {
    const bool has_codes = t->has_missing_codes || codes_stand_out(t, column);
    size_t kept = 0, dropped = 0, doubtful = 0, first_dropped = 0, first_doubtful = 0;
    bool any_code = false;
    for (size_t row = 0; t->cells && row < t->rows; row++) {
        const char *cell = t->cells[row * t->columns + column];
        const bool is_code = is_missing_code(cell);
        if (says_missing(cell) || (has_codes && is_code)) {
            first_dropped = dropped++ ? first_dropped : t->lines[row];
            any_code |= is_code;
            continue;
        }
        if (is_code && doubtful++ == 0)
            first_doubtful = t->lines[row];
        memmove(t->cells + kept * t->columns, t->cells + row * t->columns,
                t->columns * sizeof *t->cells);
        t->lines[kept++] = t->lines[row];
    }
    t->rows -= dropped;
    if (dropped)
        source_note(t->origin, first_dropped,
                    "%zu rows, this being the first, have %s missing value, and were left out",
                    dropped, any_code ? "a code for a" : "a");
    if (doubtful)
        source_note(t->origin, first_doubtful,
                    "%zu rows, this being the first, have what looks like a code for a missing "
                    "value, but were taken as data, since others are as large",
                    doubtful);
}
