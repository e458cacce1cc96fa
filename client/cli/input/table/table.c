/* From the lines of a text to a table, in the dialect that explains them best. */
#include "client/cli/input/table/table.h"

#include "common/formats/npy.h"
#include "common/numbers.h"

/* A list as Python or JSON prints it. Inner lists become lines, and the brackets blanks. */
static void open_brackets(source *s) {
    char *text = s->next + strspn(s->next, " \t\n");
    size_t prefix = strncmp(text, "array(", 6) ? 0 : 5;
    if (!strchr("[(", text[prefix]) || !*text ||
        text[prefix + strspn(text + prefix, "[]() \t\n,+-.0123456789eE")])
        return;
    memset(text, ' ', prefix);
    bool starts_line = true;
    for (char *c = text; *c; c++) {
        bool ends_row = strchr("])", *c) && c[1 + strspn(c + 1, " \t,")] != '\n' && !starts_line;
        starts_line = *c == '\n' || ends_row || (starts_line && !isdigit((unsigned char)*c));
        if (strchr("[](),", *c))
            *c = ends_row ? '\n' : ' ';
    }
}

/* Programs print a colon between a label and its value, with or without a blank before it. */
static void drop_colons(source *s) {
    for (char *c = s->next; (c = strchr(c, ':')); c++)
        if (c > s->next && !isdigit((unsigned char)c[-1]))
            *c = ' ';
}

/* A spreadsheet's "sep=;" settles the delimiter. */
static void collect_lines(source *s, buffer *lines, dialect *given) {
    for (char *text; (text = source_line(s));)
        if (strncasecmp(text, "sep=", 4) == 0)
            given->delimiter = given->delimiter ? given->delimiter : text[4];
        else if (text[strspn(text, " \t,;\"|")])
            buffer_append(lines, &(text_line){text, s->line}, sizeof(text_line));
    s->line = 0;
}

/* Of equally good readings the first is taken. */
static const dialect DIALECTS[] = {{';', '.'}, {';', ','}, {'\t', '.'}, {'\t', ','}, {'|', '.'},
                                   {'|', ','}, {',', '.'}, {' ', '.'},  {' ', ','},  {',', ','}};

/* `rival` is set if commas part the cells, but would do as well as decimal marks. */
static bool choose_reading(const text_line *lines, size_t count, dialect given, table_reading *best,
                           bool *rival, pool *memory) {
    bool occurs[256] = {[' '] = true, ['.'] = true};
    for (size_t i = 0; i < count; i++)
        for (const char *c = lines[i].text; *c; c++)
            occurs[(unsigned char)*c] = true;
    *best = (table_reading){0};
    for (const dialect *d = DIALECTS; d < DIALECTS + COUNT_OF(DIALECTS); d++) {
        bool allowed =
            (given.delimiter ? d->delimiter == given.delimiter : occurs[(int)d->delimiter]) &&
            (given.decimal ? d->decimal == given.decimal : occurs[(int)d->decimal]);
        table_reading r;
        if (!allowed)
            continue;
        if (!dialect_read(*d, lines, count, &r, memory))
            return false;
        if (!r.rows || r.has_known_names < best->has_known_names)
            continue;
        if (!best->rows || r.has_known_names > best->has_known_names || r.cost < best->cost) {
            *best = r;
            *rival = false;
        } else if (r.cost == best->cost) {
            *rival |= best->dialect.delimiter == ',' && best->columns > 1 && d->delimiter == ' ' &&
                      d->decimal == ',';
        }
    }
    return true;
}

/* Ends the cells in place, without their quotes. Stores up to `most`, and returns how many there
 * are up to the last that is not empty. */
static size_t split_line(char *text, char delimiter, char **cells, size_t most) {
    size_t count = 0;
    const char *cursor = text;
    for (size_t column = 0; cursor; column++) {
        cell_span span = next_cell(&cursor, delimiter);
        char *cell = text + (span.start - text), *to = cell;
        bool quoted = *cell == '"';
        for (size_t i = quoted; i < span.length; i++)
            if (!quoted || cell[i] != '"' || (i + 2 < span.length && cell[++i] == '"'))
                *to++ = cell[i];
        *to = 0;
        count = *cell ? column + 1 : count;
        if (column < most)
            cells[column] = trim(cell);
    }
    return count;
}

/* By the first cell that has anything. */
static bool is_summary(const table *t, size_t row) {
    char *const *cell = t->cells + row * t->columns, *const *last = cell + t->columns - 1;
    while (cell < last && !(*cell && **cell))
        cell++;
    if (!*cell || !isalpha((unsigned char)**cell))
        return false;
    for (const char *const *word =
             NAMES("total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt", "mean",
                   "average", "avg", "median", "mittelwert", "moyenne", "min", "max", "minimum",
                   "maximum", "count");
         *word; word++) {
        size_t length = strlen(*word);
        if (!strncasecmp(*cell, *word, length) &&
            (!(*cell)[length] || strchr(": (", (*cell)[length])))
            return true;
    }
    return false;
}

static void skip_line(table *t, size_t number, const char *reason) {
    enum { MOST_NOTES = 5 };
    t->skipped[t->skipped_count++] = number;
    if (t->skipped_count <= MOST_NOTES)
        source_note(
            t->origin, number, "%s, and was skipped%s", reason,
            t->skipped_count == MOST_NOTES ? "; wavecut inspect lists any further such lines" : "");
}

static bool fill_header(table *t, const text_line *line, bool has_row_names, pool *memory) {
    static char nameless[1];
    const char *bare = after_comment_mark(line->text);
    t->header_line = line->number;
    t->names = TAKE(memory, char *, t->columns);
    for (size_t k = 0; t->names && k < t->columns; k++)
        t->names[k] = nameless;
    if (t->names)
        split_line(line->text + (bare ? bare - line->text : 0), t->dialect.delimiter,
                   t->names + has_row_names, t->columns - has_row_names);
    if (has_row_names)
        source_note(
            t->origin, line->number,
            "the header is one name short, so the first column was taken as the names of the rows");
    return t->names || OUT_OF_MEMORY(t->origin->err);
}

/* With a delimiter a short row ends in empty cells; with spaces there is no telling which. The last
 * row of a list that wraps may be short. */
static bool fill_row(table *t, const text_line *line, bool is_last, bool may_wrap) {
    char **row = t->cells + t->rows * t->columns;
    size_t count = split_line(line->text, t->dialect.delimiter, row, t->columns);
    t->lines[t->rows++] = line->number;
    if (count <= t->columns &&
        (t->dialect.delimiter != ' ' || count == t->columns || (is_last && may_wrap)))
        return true;
    if (is_last && t->rows > 1 && is_summary(t, t->rows - 1)) { /* in whatever words */
        skip_line(t, t->lines[--t->rows], "this row is a total or an average");
        return true;
    }
    t->origin->line = line->number;
    return BAD_SOURCE(t->origin, "this row has %zu values, but the table has %zu columns", count,
                      t->columns);
}

/* Totals at the end go. Further up, such a label may be a name. */
static void drop_summaries(table *t) {
    size_t rows = t->rows, first = 0;
    while (rows > 1 && is_summary(t, rows - 1))
        rows--;
    while (first < rows && !is_summary(t, first))
        first++;
    if (first < rows) {
        source_note(t->origin, t->lines[first],
                    "this row is labelled like a total, but it and all others were taken as data");
        return;
    }
    for (size_t row = rows; row < t->rows; row++)
        skip_line(t, t->lines[row], "this row is a total or an average");
    t->rows = rows;
}

static bool fill_table(table *t, const text_line *lines, size_t count, const table_reading *r,
                       bool lists_values, pool *memory) {
    source *s = t->origin;
    if (r->rows * r->columns > 16 * s->bytes.size + 4096)
        return BAD_SOURCE(s, "most rows are far shorter than the table's %zu columns", r->columns);
    t->dialect = r->dialect;
    t->columns = r->columns;
    t->cells = TAKE(memory, char *, r->rows * r->columns);
    t->lines = TAKE(memory, size_t, r->rows);
    t->skipped = TAKE(memory, size_t, count);
    bool ok = (t->cells && t->lines && t->skipped) || OUT_OF_MEMORY(s->err);
    bool may_wrap = lists_values && r->all_numbers && !memchr(r->roles, LINE_HEADER, count);
    for (size_t i = 0; ok && i < count; i++)
        if (r->roles[i] == LINE_ROW)
            ok = fill_row(t, &lines[i], t->rows + 1 == r->rows, may_wrap);
        else if (r->roles[i] == LINE_HEADER)
            ok = fill_header(t, &lines[i], r->has_row_names, memory);
        else if (r->roles[i] == LINE_SKIPPED)
            skip_line(t, lines[i].number,
                      after_comment_mark(lines[i].text) ? "this row is commented out"
                                                        : "this line is not a row of the table");
    if (!ok)
        return false;
    drop_summaries(t);
    const char *last = t->cells[t->rows * t->columns - 1];
    return !may_wrap || (last && *last) || table_flatten(t, memory);
}

bool table_flatten(table *t, pool *memory) {
    size_t count = t->rows * t->columns, *lines = TAKE(memory, size_t, count);
    if (!lines)
        return OUT_OF_MEMORY(t->origin->err);
    while (t->cells && count > 1 && !(t->cells[count - 1] && *t->cells[count - 1]))
        count--;
    for (size_t i = 0; t->lines && i < count; i++)
        lines[i] = t->lines[i / t->columns];
    if (t->rows > 1)
        source_note(t->origin, 0, "its lines were read as one list of %zu values", count);
    t->lines = lines;
    t->rows = count;
    t->columns = 1;
    return true;
}

/* Whether 1,234 could be a whole number with a thousands mark. */
static bool is_grouped(const char *cell) {
    cell += strspn(cell, "+-");
    size_t lead = strspn(cell, "0123456789");
    return lead >= 1 && lead <= 3 && *cell != '0' && cell[lead] == ',' &&
           strlen(cell + lead + 1) == 3 && strspn(cell + lead + 1, "0123456789") == 3;
}

/* Commas are decimal if some cell can be read no other way, or if semicolons part the cells. */
static bool commas_may_group(const table *t) {
    bool may = t->dialect.decimal == ',' && t->dialect.delimiter != ';';
    for (size_t i = 0; may && i < t->rows * t->columns; i++) {
        const char *cell = t->cells[i] ? t->cells[i] : "";
        may = !strchr(cell, ',') || cell[strspn(cell, "0123456789+-,eE")] || is_grouped(cell);
    }
    return may;
}

static bool read_lines(table *t, const text_line *lines, size_t count, dialect given,
                       bool lists_values, pool *memory) {
    source *s = t->origin;
    table_reading reading;
    bool rival = false;
    if (!choose_reading(lines, count, given, &reading, &rival, memory))
        return OUT_OF_MEMORY(s->err);
    s->line = lines[count / 2].number;
    if (!reading.rows)
        return BAD_SOURCE(s, "a row of numbers was expected");
    if (rival && lists_values)
        return BAD_SOURCE(s, "the comma is ambiguous: it may part two numbers or be a decimal "
                             "mark; give --delimiter comma or --decimal comma");
    if (rival)
        source_note(s, 0,
                    "commas were taken to part the columns; if they are decimal marks, give "
                    "--decimal comma");
    s->line = 0;
    if (!fill_table(t, lines, count, &reading, lists_values, memory))
        return false;
    t->commas_may_group = !given.decimal && commas_may_group(t);
    return true;
}

bool read_table(source *s, const reading_options *options, table *out, pool *memory) {
    auto_buffer lines = {0};
    dialect given = {options->delimiter, options->decimal};
    *out = (table){.origin = s};
    open_brackets(s);
    if (options->lists_values)
        drop_colons(s);
    collect_lines(s, &lines, &given);
    bool ok = (!lines.failed || OUT_OF_MEMORY(s->err)) &&
              (lines.size || BAD_SOURCE(s, "is empty")) &&
              read_lines(out, BUFFER_ITEMS(&lines, text_line), BUFFER_COUNT(&lines, text_line),
                         given, options->lists_values, memory);
    s->line = 0;
    return ok;
}

bool read_npy_table(source *s, const reading_options *options, table *out, pool *memory) {
    (void)options;
    array a;
    error cause;
    if (!npy_read(s->bytes.data, s->bytes.size, NULL, &a, memory, &cause))
        return BAD_SOURCE(s, "%s", cause.detail);
    *out = (table){s, a.shape[0], a.rank == 2 ? a.shape[1] : 1, .numbers = a.data};
    return a.rank == 1 || a.rank == 2 || BAD_SOURCE(s, "has %d dimensions, not 1 or 2", a.rank);
}
