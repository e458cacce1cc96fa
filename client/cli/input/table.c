/* Finding the shape of a text table: its delimiter, its header and where its data begins. */
#include "client/cli/input/table.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "common/npy.h"

typedef struct {
    char *text;
    size_t number;
    size_t first, count; /* of its cells */
    bool comment;
} line;

/* Ends the cell at `*cursor` in place, without its quotes. The cursor is NULL after the last. */
static char *next_cell(char **cursor, char delimiter) {
    char *from = *cursor + strspn(*cursor, delimiter == '\t' ? " " : " \t"), *cell = from,
         *to = from;
    bool quoted = false;
    for (; *from &&
           (quoted || (delimiter == ' ' ? !isspace((unsigned char)*from) : *from != delimiter));
         from++)
        if (*from != '"' || (quoted && from[1] == '"' && from++))
            *to++ = *from;
        else
            quoted = !quoted;
    *cursor = *from ? from + 1 : NULL;
    *to = 0;
    return trim(cell);
}

static size_t count_outside_quotes(const char *text, char c) {
    size_t count = 0;
    for (bool quoted = false; *text; text++) {
        quoted ^= *text == '"';
        count += !quoted && *text == c;
    }
    return count;
}

/* A spreadsheet ends a title with empty cells; they say nothing. */
static void split_line(line *l, char delimiter, buffer *cells) {
    l->first = BUFFER_COUNT(cells, char *);
    size_t seen = 0;
    for (char *cursor = l->text; cursor;) {
        char *cell = next_cell(&cursor, delimiter);
        buffer_append(cells, &cell, sizeof cell);
        seen++;
        l->count = *cell ? seen : l->count;
    }
}

static char choose_delimiter(const line *lines, size_t count, const line *typical) {
    if (count_outside_quotes(typical->text, ';'))
        return ';';
    size_t tabs = count_outside_quotes(typical->text, '\t'),
           commas = count_outside_quotes(typical->text, ',');
    if (tabs && !strstr(typical->text, ",\t") &&
        (commas || count_outside_quotes(lines->text, '\t') == tabs ||
         !strstr(typical->text, "\t\t"))) {
        const char *space = strchr(typical->text, ' ');
        if (commas || !space || !isdigit((unsigned char)space[1]) || space == typical->text ||
            !isdigit((unsigned char)space[-1]))
            return '\t';
    }
    if (!commas || count_outside_quotes(typical->text, '|'))
        return count_outside_quotes(typical->text, '|') ? '|' : ' ';
    /* "1,5 2,5", or "1,5" under a header of one word: these commas are decimal. */
    const char *comma = strchr(typical->text, ',');
    size_t digits = strspn(comma + 1, "0123456789");
    bool pointless = !strchr(typical->text, '.');
    bool spaced = digits && comma[1 + digits] == ' ' && strchr(comma + 1, ',') &&
                  comma[2 + digits] != ',' &&
                  strpbrk(typical->text, "abcfghijklmnopqrstuvwxyz:/") == NULL;
    bool lone = commas == 1 && count > 1 && isalpha((unsigned char)*lines->text) &&
                !strpbrk(lines->text, ", ") &&
                isdigit((unsigned char)lines[1].text[strspn(lines[1].text, "+-")]);
    return pointless && (spaced || lone) ? ' ' : ',';
}

/* Dates and names aside, a cell of data starts like a number. */
static bool is_numeric(const char *cell) {
    cell += strspn(cell, "+-.,");
    return isdigit((unsigned char)*cell) && !cell[strspn(cell, "0123456789+-.,eEdD' ")];
}

static size_t numeric_cells(const line *l, char **cells) {
    size_t count = 0;
    for (size_t k = 0; k < l->count; k++)
        count += is_numeric(cells[l->first + k]);
    return count;
}

/* A spreadsheet's #N/A or #DIV/0! is a bad cell, not a comment. */
static bool is_comment(const char *text) {
    text += strspn(text, " \t");
    if (*text != '#')
        return *text == '%';
    size_t word = strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0_");
    bool is_error = word >= 3 && (text[1 + word] == '!' || text[1 + word] == '?') &&
                    !isalpha((unsigned char)text[2 + word]);
    return !is_error && strncmp(text, "#N/A", 4) != 0 && strncmp(text, "#NV", 3) != 0;
}

/* Whether `l`, below the line taken for the header so far, only gives the columns' units. */
static bool is_units(const line *l, const line *header, char **cells) {
    for (size_t k = 0; k < header->count; k++)
        if (!header->comment && !strcasecmp(cells[header->first + k], "x"))
            return true;
    return strchr("([-", *cells[l->first + l->count - 1]);
}

static void collect_lines(source *s, buffer *lines) {
    for (char *text; (text = source_line(s));) {
        bool comment = is_comment(text);
        if (text[strspn(text, " \t,;\"|")] && strncasecmp(text, "sep=", 4) != 0)
            buffer_append(
                lines,
                &(line){comment ? text + strspn(text, " \t#%") : text, s->line, .comment = comment},
                sizeof(line));
    }
}

static bool fill_rows(source *s, table *t, const line *from, const line *end, char **cells,
                      pool *memory) {
    size_t most = (size_t)(end - from), present = 0;
    for (const line *l = from; l < end; l++)
        present += l->count;
    if (most * t->columns > 16 * present + 4096)
        return BAD_SOURCE(s, "most rows are far shorter than the table's %zu columns", t->columns);
    t->cells = TAKE(memory, char *, most * t->columns);
    t->lines = TAKE(memory, size_t, most);
    if (!t->cells || !t->lines)
        return OUT_OF_MEMORY(s->err);
    for (const line *l = from; l < end; l++) {
        if (l->comment)
            continue;
        s->line = t->lines[t->rows] = l->number;
        /* With a delimiter a short row ends in empty cells; with spaces there is no telling which.
         */
        if (l->count > t->columns || (t->delimiter == ' ' && l->count < t->columns))
            return BAD_SOURCE(s, "this row has %zu values, but the table has %zu columns", l->count,
                              t->columns);
        memcpy(t->cells + t->rows++ * t->columns, cells + l->first, l->count * sizeof *cells);
    }
    return true;
}

static bool arrange(source *s, table *t, line *lines, size_t count, buffer *list, pool *memory) {
    line *end = lines + count, *typical = lines + count / 2;
    typical += typical + 1 < end;
    while (typical < end && typical->comment)
        typical++;
    while (typical > lines && (typical == end || typical->comment))
        typical--;
    t->delimiter = choose_delimiter(lines, count, typical);
    for (line *l = lines; l < end; l++)
        split_line(l, t->delimiter, list);
    if (list->failed)
        return OUT_OF_MEMORY(s->err);
    char **cells = BUFFER_ITEMS(list, char *);
    size_t numeric = numeric_cells(typical, cells);
    if (numeric == 0 || typical->comment)
        return s->line = typical->number, BAD_SOURCE(s, "a row of numbers was expected");
    /* A row of data with a fault in it must not pass for a title. */
    const line *data = lines, *header = NULL;
    while (data < typical && (data->comment || numeric_cells(data, cells) == 0 ||
                              (data->count != typical->count &&
                               2 * numeric_cells(data, cells) < data->count + (numeric > 2))))
        data++;
    for (const line *l = lines; l < data; l++)
        if ((l->count == typical->count || (t->delimiter != ' ' && l->count > typical->count)) &&
            numeric_cells(l, cells) == 0 && !(header && is_units(l, header, cells)))
            header = l;
    t->columns = header ? header->count : typical->count;
    t->names = header ? pool_copy(memory, cells + header->first, t->columns * sizeof *cells) : NULL;
    return (!header || t->names || OUT_OF_MEMORY(s->err)) &&
           fill_rows(s, t, data, end, cells, memory);
}

bool read_table(source *s, table *out, pool *memory) {
    buffer lines = {0}, cells = {0};
    *out = (table){.origin = s};
    collect_lines(s, &lines);
    s->line = 0;
    bool ok =
        (!lines.failed || OUT_OF_MEMORY(s->err)) && (lines.size || BAD_SOURCE(s, "is empty")) &&
        arrange(s, out, BUFFER_ITEMS(&lines, line), BUFFER_COUNT(&lines, line), &cells, memory);
    buffer_release(&lines);
    buffer_release(&cells);
    s->line = 0;
    return ok;
}

bool read_npy_table(source *s, table *out, pool *memory) {
    array a;
    error cause;
    if (!npy_read(s->bytes.data, s->bytes.size, &a, memory, &cause))
        return BAD_SOURCE(s, "%s", cause.detail);
    *out = (table){s, a.shape[0], a.rank == 2 ? a.shape[1] : 1, .numbers = a.data};
    return a.rank == 1 || a.rank == 2 || BAD_SOURCE(s, "has %d dimensions, not 1 or 2", a.rank);
}
