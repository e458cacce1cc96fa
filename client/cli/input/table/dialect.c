#include "client/cli/input/table/dialect.h"

#include "common/numbers.h"

enum { MOST_PROFILED = 64 }; /* columns; of wider tables, the others count as the last */

cell_span next_cell(const char **cursor, char delimiter) {
    const char *start = *cursor + strspn(*cursor, delimiter == '\t' ? " " : " \t"), *end = start;
    for (bool quoted = false;
         *end && (quoted || (delimiter == ' ' ? !isspace((unsigned char)*end) : *end != delimiter));
         end++)
        quoted ^= *end == '"' && (*start == '"');
    *cursor = *end ? end + 1 : NULL;
    while (end > start && isspace((unsigned char)end[-1]))
        end--;
    return (cell_span){start, (size_t)(end - start)};
}

/* A spreadsheet's #N/A or #DIV/0! is a bad cell, not a comment. */
const char *after_comment_mark(const char *text) {
    text += strspn(text, " \t");
    if (*text != '#' && *text != '%')
        return NULL;
    size_t word = strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0_");
    bool is_error = word >= 3 && (text[1 + word] == '!' || text[1 + word] == '?') &&
                    !isalpha((unsigned char)text[2 + word]);
    if (is_error || !strncmp(text, "#N/A", 4) || !strncmp(text, "#NV", 3))
        return NULL;
    return text + strspn(text, " \t#%");
}

static const char *after_digits(const char *at, const char *end) {
    while (at < end && isdigit((unsigned char)*at))
        at++;
    return at;
}

static bool is_one_of(const char *at, const char *end, const char *choices) {
    return at < end && strchr(choices, *at);
}

static cell_span unquoted(cell_span c) {
    return c.length >= 2 && *c.start == '"' ? (cell_span){c.start + 1, c.length - 2} : c;
}

static bool is_number(cell_span c, char decimal) {
    const char *end = c.start + c.length, *whole = c.start + is_one_of(c.start, end, "+-"),
               *at = after_digits(whole, end);
    bool has_mark = at < end && *at == decimal;
    at = has_mark ? after_digits(at + 1, end) : at;
    if (at == whole + has_mark || at[-1] == ',')
        return false;
    if (!is_one_of(at, end, "eEdD"))
        return at == end;
    const char *exponent = at + 1 + is_one_of(at + 1, end, "+-");
    return exponent < end && after_digits(exponent, end) == end;
}

/* Nobody writes -0 or 05 in a column of their own: they are the halves of -0,05. */
static bool is_half_a_number(cell_span c) {
    bool whole = after_digits(c.start + 1, c.start + c.length) == c.start + c.length;
    return whole && c.length > 1 &&
           (*c.start == '0' || (c.length == 2 && !strncmp(c.start, "-0", 2)));
}

/* Of a cell that is no number: digits without a letter, or a delimiter that has not split it. */
static size_t cost_of_text(cell_span c) {
    size_t digits = 0;
    bool letters = false, unsplit = false, quoted = false;
    for (size_t i = 0; i < c.length; i++) {
        quoted ^= *c.start == '"' && c.start[i] == '"';
        digits += isdigit((unsigned char)c.start[i]) != 0;
        letters |= isalpha((unsigned char)c.start[i]) || c.start[i] == '#' || c.start[i] & 0x80;
        unsplit |= !quoted && strchr(",;|\t", c.start[i]);
    }
    return unsplit || (digits && !letters) ? 1 + digits : 0;
}

/* The names by which columns are found. */
static bool is_known_name(cell_span c) {
    for (const char *const *name = NAMES("x", "y", "z", "easting", "northing", "value", "charge",
                                         "charges", LONGITUDE_NAMES, LATITUDE_NAMES);
         *name; name++)
        if (c.length == strlen(*name) && !strncasecmp(c.start, *name, c.length))
            return true;
    return false;
}

/* A line as one dialect sees it. */
typedef struct {
    size_t cells; /* up to the last that is not empty */
    size_t numbers, cost;
    uint64_t numeric;  /* a bit for each column */
    bool marked;       /* as a comment */
    bool may_be_label; /* that mark may be part of the first cell, as in #2,0,1 */
    bool has_known_name, ends_with_unit, starts_quoted;
    double number; /* of a row: its first cell, if that is nothing but digits, and else NaN */
} sketch;

static sketch sketch_of(const char *text, dialect d) {
    sketch s = {0};
    for (size_t column = 0; text; column++) {
        cell_span quoted = next_cell(&text, d.delimiter), c = unquoted(quoted);
        if (c.length == 0)
            continue;
        s.cells = column + 1;
        if (column == 0) {
            s.starts_quoted = *quoted.start == '"';
            s.number = after_digits(c.start, c.start + c.length) == c.start + c.length
                           ? strtod(c.start, NULL)
                           : NAN;
        }
        s.ends_with_unit = strchr("([-", *c.start);
        if (is_number(c, d.decimal)) {
            s.numbers++;
            s.numeric |= (uint64_t)1 << MIN(column, MOST_PROFILED - 1);
            s.cost += d.delimiter == ',' && is_half_a_number(c);
        } else {
            s.cost += cost_of_text(quoted);
            s.has_known_name |= is_known_name(c);
        }
    }
    return s;
}

/* What most of the lines with numbers are like. */
typedef struct {
    size_t cells;
    uint64_t numeric;
    size_t needed; /* cells, to reach the last column of numbers */
} profile;

static profile profile_of(const sketch *lines, size_t count) {
    size_t votes[MOST_PROFILED] = {0}, voters = 0, lead = 0;
    profile p = {0};
    for (const sketch *s = lines; s < lines + count; s++) {
        if (!s->numbers || (s->marked && !(s->may_be_label && s->numbers > 1)))
            continue;
        voters++;
        for (uint64_t rest = s->numeric; rest; rest &= rest - 1)
            votes[__builtin_ctzll(rest)]++;
        p.cells = lead ? p.cells : s->cells; /* Boyer and Moore's majority vote */
        lead = s->cells == p.cells ? lead + 1 : lead - 1;
    }
    for (size_t column = 0; column < MOST_PROFILED; column++)
        if (voters && 2 * votes[column] >= voters) {
            p.numeric |= (uint64_t)1 << column;
            p.needed = column + 1;
        }
    return p;
}

/* A row with a fault in it must not pass for a title, so half its numbers will do. */
static bool could_be_row(const sketch *s, const profile *p) {
    int present = __builtin_popcountll(s->numeric & p->numeric);
    bool mostly_numbers = s->numbers && 2 * s->numbers > s->cells;
    return !s->has_known_name
               ? mostly_numbers || (present && 2 * present >= __builtin_popcountll(p->numeric) &&
                                    s->cells >= p->needed)
               : present == __builtin_popcountll(p->numeric);
}

/* R gives the names of its rows no header. They are text, or else numbers that rise. */
static bool heads_named_rows(const sketch *header, const sketch *rows, size_t count,
                             const profile *p) {
    bool named = header->cells + 1 == p->cells && !header->numbers && !header->marked &&
                 (header->has_known_name || (header->starts_quoted && rows->starts_quoted));
    for (size_t i = 0; named && i < count; i++)
        named = rows[i].marked || rows[i].starts_quoted || !(rows[i].numeric & 1) ||
                rows[i].number > (i ? rows[i - 1].number : 0);
    return named;
}

/* Among the lines before the first row: one that names a known column, or else the last that gives
 * no units. Returns `first_row` if there is none. */
static size_t find_header(const text_line *lines, const sketch *sketches, size_t first_row,
                          const profile *p, dialect d) {
    size_t header = first_row;
    int best = 0;
    for (size_t i = 0; i < first_row; i++) {
        sketch s =
            sketches[i].marked ? sketch_of(after_comment_mark(lines[i].text), d) : sketches[i];
        bool fits = d.delimiter == ' ' ? s.cells == p->cells : s.cells >= p->needed;
        int merit = !fits || (s.numbers && !s.has_known_name) ? 0
                    : s.has_known_name                        ? 4
                    : sketches[i].marked || s.ends_with_unit  ? 1
                                                              : 2;
        if (merit > best || (merit == best && merit > 0 && merit < 4)) {
            header = i;
            best = merit;
        }
    }
    return header;
}

/* A marked line is a row if the first column holds labels, and it has the numbers of one. */
static bool is_labelled_row(const sketch *s, const profile *p, dialect d) {
    return s->may_be_label && !(p->numeric & 1) && could_be_row(s, p) &&
           (d.delimiter != ' ' || s->cells == p->cells);
}

/* Whatever stands above the names of known columns is a title, unless it is a perfect row. */
static size_t end_of_titles(const sketch *sketches, size_t count, const profile *p) {
    for (size_t i = 0; i < count; i++) {
        const sketch *s = &sketches[i];
        if (!s->marked && s->has_known_name && !s->numbers)
            return i;
        if (!s->marked && (s->numeric & p->numeric) == p->numeric && s->cells == p->cells)
            break;
    }
    return 0;
}

/* The first and the last line that could be a row; `first` is `count` if there is none. */
static void find_rows(const sketch *sketches, size_t count, const profile *p, size_t *first,
                      size_t *last) {
    *first = count;
    *last = 0;
    for (size_t i = end_of_titles(sketches, count, p); i < count; i++)
        if (!sketches[i].marked && could_be_row(&sketches[i], p)) {
            *first = MIN(*first, i);
            *last = i;
        }
}

/* Places among the lines. `header` is `first` if there is none. */
typedef struct {
    size_t header, first, last;
} extent;

static extent find_extent(table_reading *r, const text_line *lines, const sketch *sketches,
                          size_t count, const profile *p) {
    extent x;
    find_rows(sketches, count, p, &x.first, &x.last);
    r->has_row_names =
        x.first > 0 && x.first < count &&
        heads_named_rows(&sketches[x.first - 1], sketches + x.first, x.last + 1 - x.first, p);
    x.header = r->has_row_names  ? x.first - 1
               : x.first < count ? find_header(lines, sketches, x.first, p, r->dialect)
                                 : x.first;
    return x;
}

static char role_of(const table_reading *r, extent x, size_t i, const text_line *line,
                    const sketch *s, const profile *p) {
    const bool has_header = x.header < x.first;
    if (has_header && i == x.header)
        return LINE_HEADER;
    if (s->marked) {
        const sketch bare = sketch_of(after_comment_mark(line->text), r->dialect);
        return could_be_row(&bare, p) ? LINE_SKIPPED : LINE_COMMENT;
    }
    const bool among_rows = i >= x.first && (i <= x.last || s->cells == r->columns);
    const bool below_header = has_header && i > x.header && s->numbers;
    return among_rows || below_header ? LINE_ROW : LINE_SKIPPED;
}

static void assign_roles(table_reading *r, const text_line *lines, sketch *sketches, size_t count,
                         const profile *p) {
    for (size_t i = 0; i < count; i++)
        sketches[i].marked &= !is_labelled_row(&sketches[i], p, r->dialect);
    const extent x = find_extent(r, lines, sketches, count, p);
    sketch *header = x.header < x.first ? &sketches[x.header] : NULL;
    if (header && header->marked)
        *header = sketch_of(after_comment_mark(lines[x.header].text), r->dialect);
    r->has_known_names = header && header->has_known_name;
    r->columns = header ? MAX(header->cells + r->has_row_names, p->needed) : p->cells;
    for (size_t i = 0; i < count; i++)
        r->roles[i] = role_of(r, x, i, &lines[i], &sketches[i], p);
}

static size_t count_digits(const char *text) {
    size_t digits = 0;
    for (; *text; text++)
        digits += isdigit((unsigned char)*text) != 0;
    return digits;
}

bool dialect_read(dialect d, const text_line *lines, size_t count, table_reading *out,
                  pool *memory) {
    auto_pool scratch = {0};
    sketch *sketches = TAKE(&scratch, sketch, count);
    *out = (table_reading){d, .roles = TAKE(memory, char, count), .all_numbers = true};
    bool ok = sketches && out->roles;
    for (size_t i = 0; ok && i < count; i++) {
        sketches[i] = sketch_of(lines[i].text, d);
        sketches[i].marked = after_comment_mark(lines[i].text) != NULL;
        sketches[i].may_be_label =
            sketches[i].marked && lines[i].text[strspn(lines[i].text, " \t") + 1] != ' ';
    }
    profile p = ok ? profile_of(sketches, count) : (profile){0};
    if (p.numeric)
        assign_roles(out, lines, sketches, count, &p);
    for (size_t i = 0; p.numeric && i < count; i++) {
        const sketch *s = &sketches[i];
        if (out->roles[i] == LINE_ROW) {
            bool ragged = s->cells > out->columns ||
                          s->cells < (d.delimiter == ' ' ? out->columns : p.needed);
            out->rows++;
            out->cost += s->cost + ragged;
            out->all_numbers &= s->numbers == s->cells;
        } else if (!s->marked || s->may_be_label) {
            out->cost += out->roles[i] == LINE_HEADER ? s->cost : 2 + count_digits(lines[i].text);
        }
    }
    return ok;
}
