/* GSLIB's Geo-EAS files: a title, the number of columns, a line for the name of each, and the rows.
 */
#include "client/cli/input/table/table.h"

/* How many numbers a line has, or 0 if it has anything else. */
static long count_numbers(const char *line) {
    long count = 0;
    for (char *end; *(line += strspn(line, " \t,")) && *line != '\n'; line = end, count++)
        if (strtod(line, &end), end == line || !strchr(" \t\n,", *end))
            return 0;
    return count;
}

bool is_gslib(const char *text) {
    const char *line = line_after(text);
    char *end;
    long columns = strtol(line, &end, 10);
    if (end == line || !isspace((unsigned char)*end) || columns < 1 || columns > 10000 ||
        count_numbers(text) == 1)
        return false;
    for (long k = 0; k < columns; k++)
        if (count_numbers(line = line_after(line)) || !*line || *line == '\n')
            return false;
    return count_numbers(line_after(line)) == columns;
}

bool read_gslib(source *s, const reading_options *options, table *out, pool *memory) {
    (void)options;
    int64_t columns;
    size_t most = 1;
    for (const char *c = s->next; *c; c++)
        most += *c == '\n';
    char *count = source_line(s) ? source_line(s) : NULL;
    if (!source_integer(s, count ? next_word(&count) : NULL, "the number of columns", &columns) ||
        !source_holds(s, columns, 2, "columns"))
        return false;
    *out = (table){s,
                   0,
                   (size_t)columns,
                   TAKE(memory, char *, columns),
                   .lines = TAKE(memory, size_t, most),
                   .dialect = {' ', '.'},
                   .has_missing_codes = true,
                   .header_line = s->line + 1};
    out->cells = TAKE(memory, char *, MIN(most * out->columns, s->bytes.size + out->columns));
    if (memory->failed)
        return OUT_OF_MEMORY(s->err);
    for (size_t k = 0; k < out->columns; k++) {
        char *name = source_line(s);
        if (!name)
            return BAD_SOURCE(s, "the file ends among the names of its columns");
        out->names[k] = trim(name);
    }
    for (char *line; columns && (line = source_line(s));) {
        for (char *comma = line; (comma = strchr(comma, ','));)
            *comma = ' ';
        int found = split_words(line, out->cells + out->rows * out->columns, (int)columns);
        if (found && found != columns)
            return BAD_SOURCE(s, "this row has %d values, but the table has %zu columns", found,
                              out->columns);
        out->lines[out->rows] = s->line;
        out->rows += found > 0;
    }
    s->line = 0;
    return out->rows || BAD_SOURCE(s, "has no rows of numbers");
}
