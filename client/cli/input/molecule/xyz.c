/* XYZ files: plain, without their header, extended, and with several frames. */
#include "client/cli/input/molecule/molecule.h"
#include "common/elements.h"

enum { MOST_COLUMNS = 64 };

/* Where the values of an atom's line are; `charge` is -1 if there is none. */
typedef struct {
    int element, position, charge;
    const char *charge_name;
    int charge_columns; /* how many could be */
} layout;

static const layout PLAIN = {0, 1, -1, NULL, 0};

/* Results come before the values that a calculation started from. */
static int charge_merit(const char *name, const char *chosen) {
    if (chosen)
        return !strcasecmp(name, chosen);
    return !strcasecmp(name, "charges") || !strcasecmp(name, "charge") ? 3
           : !strcasestr(name, "charge")                               ? 0
           : strcasestr(name, "initial")                               ? 1
                                                                       : 2;
}

/* The comment of an extended file lists its columns: Properties=species:S:1:pos:R:3. */
static bool read_layout(source *s, char *comment, const char *chosen, layout *l) {
    char *list = strcasestr(comment, "Properties="), *rest;
    *l = PLAIN;
    if (!list)
        return true;
    list += strlen("Properties=");
    list += strspn(list, "\"' ");
    list[strcspn(list, "\"' \t")] = 0;
    *l = (layout){-1, -1, -1, NULL, 0};
    int place = 0;
    for (char *name = strtok_r(list, ":", &rest); name; name = strtok_r(NULL, ":", &rest)) {
        int64_t width;
        const char *count = strtok_r(NULL, ":", &rest) ? strtok_r(NULL, ":", &rest) : NULL;
        if (!count || !text_to_integer(count, &width) || width < 1 || width > 1000)
            return BAD_SOURCE(s, "Properties must list name:type:count, and fails at \"%.30s\"",
                              name);
        if (place + width > MOST_COLUMNS)
            break;
        if (!strcasecmp(name, "species") || (!strcasecmp(name, "Z") && l->element < 0))
            l->element = place;
        else if (!strcasecmp(name, "pos") && width == 3)
            l->position = place;
        int merit = width == 1 ? charge_merit(name, chosen) : 0;
        l->charge_columns += merit > 0;
        if (merit > (l->charge_name ? charge_merit(l->charge_name, chosen) : 0)) {
            l->charge = place;
            l->charge_name = name;
        }
        place += (int)width;
    }
    if (chosen && l->charge < 0)
        return BAD_SOURCE(s, "Properties has no column \"%.30s\" for --charge-columns", chosen);
    return (l->element >= 0 && l->position >= 0) ||
           BAD_SOURCE(s, "Properties needs species (or Z) and pos");
}

/* Also labels such as C12, and atomic numbers such as 6.0. */
static int element_of_label(const char *label) {
    char letters[16];
    double number;
    if (parse_number(label, &number))
        snprintf(letters, sizeof letters, "%.3g", number);
    else if (element_number(label) >= 0)
        return element_number(label);
    else
        snprintf(letters, sizeof letters, "%.*s", (int)MIN(strcspn(label, "0123456789_(:"), 4),
                 label);
    return element_number(letters);
}

static bool read_atom(source *s, char *line, layout l, molecule *out) {
    char *words[MOST_COLUMNS];
    const int count = split_words(line, words, MOST_COLUMNS);
    atom a = {.element = words[l.element] ? element_of_label(words[l.element]) : -1};
    if (a.element < 0)
        return BAD_SOURCE(s, "\"%.20s\" is an unknown element",
                          words[l.element] ? words[l.element] : "");
    if (!source_position(s, words + l.position, a.position))
        return false;
    if (l.charge >= 0 && !source_number(s, words[l.charge], "the charge", &a.charge))
        return false;
    if (l.charge < 0 && !(count == 5 && parse_number(words[4], &a.charge)))
        a.charge = NAN;
    out->has_charges = l.charge >= 0;
    molecule_add(s, out, a);
    return true;
}

/* Whole numbers there are types or flags. */
static void judge_fifth_column(source *s, molecule *m) {
    if (m->has_charges || !m->atoms.size)
        return;
    atom *atoms = BUFFER_ITEMS(&m->atoms, atom), *end = atoms + BUFFER_COUNT(&m->atoms, atom);
    double sum = 0, fractions = 0, largest = 0;
    for (const atom *a = atoms; a < end; a++) {
        sum += a->charge;
        fractions += fabs(remainder(a->charge, 1));
        largest = fmax(largest, fabs(a->charge));
    }
    m->has_charges = fabs(remainder(sum, 1)) < 0.011 && fractions > 0 && largest < 5;
    for (atom *a = atoms; !m->has_charges && a < end; a++)
        a->charge = 0;
    if (fractions > 0)
        source_note(s, 0, "its fifth column adds up to %.3f, and was %s as the charges", sum,
                    m->has_charges ? "read" : "not read");
}

static bool looks_like_atom(const char *line) {
    char copy[256], *words[4];
    double number;
    snprintf(copy, sizeof copy, "%s", line);
    const int count = split_words(copy, words, 4);
    return (count == 4 || (count > 4 && isalpha((unsigned char)*words[0]))) &&
           element_of_label(words[0]) > 0 && parse_number(words[1], &number) &&
           parse_number(words[2], &number) && parse_number(words[3], &number);
}

static char *next_full_line(source *s) {
    char *line;
    while ((line = source_line(s)) && (!*(line = trim(line)) || *line == '#'))
        if (*line && looks_like_atom(line + strspn(line, "# ")))
            source_pass_over(s, line);
    return line;
}

static void read_net_charge(const char *comment, molecule *out) {
    const char *at = strcasestr(comment, "charge=");
    char *end = NULL;
    if (at && (at == comment || !isalpha((unsigned char)at[-1])))
        out->net_charge = strtod(at + 7, &end);
    out->has_net_charge = end && end > at + 7 && isfinite(out->net_charge);
}

static void read_lattice(const char *comment, molecule *out) {
    const char *periodic = strcasestr(comment, "pbc=\"");
    const bool is_open = periodic && (periodic[5 + strcspn(periodic + 5, "Ff\"")] | ' ') == 'f';
    const char *list = is_open ? NULL : strcasestr(comment, "Lattice=\"");
    char *end = list ? strchr(list, '"') + 1 : NULL;
    for (int edge = 0; list && edge < 3; edge++) {
        const double x = strtod(end, &end), y = strtod(end, &end);
        out->cell[edge] = (vec3){x, y, strtod(end, &end)};
    }
}

/* `*line` is the frame's count, and becomes the next frame's. */
static bool read_frame(source *s, char **line, const reading_options *options, molecule *out) {
    molecule_next_frame(options, out);
    const bool wanted = out->frame == out->frames;
    int64_t count;
    layout l;
    if (out->frames > 1 && looks_like_atom(*line))
        return BAD_SOURCE(s, "there are more atoms than the count above them says");
    if (!source_integer(s, next_word(line), "the number of atoms", &count) ||
        !source_holds(s, count, 8, "atoms"))
        return false;
    char *comment = source_line(s), *first = comment && looks_like_atom(comment) ? comment : NULL;
    if (!comment)
        return BAD_SOURCE(s, "the file ends after the number of atoms");
    if (first && wanted)
        job_warn(s->notes, "%s:%zu: the comment line was read as an atom", s->name, s->line);
    if (wanted) {
        read_net_charge(comment, out);
        read_lattice(comment, out);
    }
    if (!read_layout(s, comment, wanted ? options->charge_column : NULL, &l))
        return false;
    if (wanted && l.charge_columns > 1)
        source_note(s, s->line,
                    "of %d columns of charges, \"%.30s\" was read (choose with --charge-columns)",
                    l.charge_columns, l.charge_name);
    for (int64_t i = 0; i < count; i++) {
        char *text = i == 0 && first ? first : next_full_line(s);
        if (!text)
            return BAD_SOURCE(s, "the file ends after %lld of %lld atoms", (long long)i,
                              (long long)count);
        if (wanted && !read_atom(s, text, l, out))
            return false;
    }
    while ((*line = next_full_line(s)) &&
           (strcmp(*line, ">") == 0 || strncmp(*line, "VEC", 3) == 0))
        ; /* ORCA's separator, and cell vectors */
    return true;
}

/* The first line with content is a count or begins with a label. Four numbers on every line are
 * atoms too, if the first can always be an atomic number. */
bool xyz_has_atoms(const char *text) {
    bool any = false;
    for (const char *line = text; *line; line = line_after(line)) {
        char copy[256], *words[2];
        double number;
        snprintf(copy, sizeof copy, "%.*s", (int)MIN(strcspn(line, "\n"), 255), line);
        int count = split_words(copy, words, 2);
        if (count == 0 || *words[0] == '#')
            continue;
        if (!any && !parse_number(words[0], &number))
            return count >= 4 && element_of_label(words[0]) > 0 && strpbrk(words[1], "0123456789");
        if (!any && (count == 1 || !parse_number(words[1], &number)))
            return true;
        if (count != 4 || element_of_label(words[0]) <= 0)
            return false;
        any = true;
    }
    return true;
}

bool read_xyz(source *s, const reading_options *options, molecule *out) {
    *out = (molecule){0};
    char *line = next_full_line(s);
    if (line && looks_like_atom(line)) {
        if (isdigit((unsigned char)*line))
            source_note(
                s, s->line,
                "the first column was read as atomic numbers; for points, give --format csv");
        for (molecule_next_frame(options, out); line; line = next_full_line(s))
            if (!read_atom(s, line, PLAIN, out))
                return false;
    }
    while (line)
        if (!read_frame(s, &line, options, out))
            return false;
    for (size_t i = 0; i < molecule_frame_count(out); i++)
        judge_fifth_column(s, molecule_frame(out, i));
    return molecule_finish(s, options, out);
}
