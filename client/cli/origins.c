/* Where the parts of a request came from, so that the daemon's refusals can name options and lines.
 */
#include "client/cli/files.h"

static bool remember(session *s, int kind, const char *file, const char *noun, const size_t *lines,
                     size_t count) {
    s->origins[kind] = (origin){
        file, noun, lines ? pool_copy(&s->memory, lines, count * sizeof *lines) : NULL, count};
    return !s->memory.failed || OUT_OF_MEMORY(&s->err);
}

bool origin_of_rows(session *s, int kind, const table *t) {
    return remember(s, kind, t->origin->name, "row", t->lines, t->rows);
}

bool origin_of_geometry(session *s, const dataset *d) {
    if (d->kind == TABLE)
        return origin_of_rows(s, GEOMETRY_ITEMS, &d->table);
    if (d->kind == SURFACE)
        return remember(s, GEOMETRY_ITEMS, d->source.name, "triangle",
                        BUFFER_ITEMS(&d->surface.lines, size_t),
                        BUFFER_COUNT(&d->surface.lines, size_t));
    size_t count = BUFFER_COUNT(&d->molecule.atoms, atom), *lines = TAKE(&s->memory, size_t, count);
    for (size_t i = 0; lines && i < count; i++)
        lines[i] = BUFFER_ITEMS(&d->molecule.atoms, atom)[i].line;
    return remember(s, GEOMETRY_ITEMS, d->source.name, "atom", lines, count);
}

static bool is_among(const char *word, const char *const *names) {
    while (*names && strcmp(word, *names) != 0)
        names++;
    return *names != NULL;
}

/* The file that gave the items of a field, or NULL. Charges on atoms come from the geometry's. */
static const origin *origin_of(const session *s, const origin *geometry, const char *field) {
    const origin *rows = &s->origins[CALL_ITEMS];
    const origin *found = (s->op || argument_given(&s->arguments, "fit")) && rows->file &&
                                  is_among(field, NAMES("positions", "values", "indices"))
                              ? rows
                          : is_among(field, NAMES("positions", "radii", "elements", "points",
                                                  "vertices", "cells", "tetrahedra", "geometry"))
                              ? geometry
                              : NULL;
    return found && found->file ? found : NULL;
}

static const char *flag_of(const session *s, const char *field) {
    if (!strcmp(field, "shape") && argument_given(&s->arguments, "grid"))
        return "--grid";
    for (const option *const *options = s->command->tables; *options; options++)
        for (const option *o = *options; o->flag; o++) {
            size_t i = 0;
            while (field[i] && (field[i] == '_' ? '-' : field[i]) == o->flag[2 + i])
                i++;
            if (!field[i] && !o->flag[2 + i])
                return o->flag;
        }
    return !strcmp(field, "name") ? "--shape" : NULL;
}

static void name_item(const origin *from, const char *field, size_t index, buffer *out) {
    bool counted =
        strcmp(field, "vertices") != 0 && strcmp(field, "tetrahedra") != 0; /* as the lines are */
    buffer_append_text(out, from->file);
    if (counted && from->lines && index < from->count)
        buffer_printf(out, ":%zu", from->lines[index]);
    buffer_printf(out, ": %s %zu",
                  counted         ? from->noun
                  : *field == 'v' ? "vertex"
                                  : "tetrahedron",
                  index + 1);
}

/* In a binding, words that say whose the items after them are. Returns what follows them. */
static const char *take_part(const session *s, const char *at, const origin **geometry,
                             buffer *out) {
    static const origin none = {0};
    if (strncmp(at, "the complex: ", 13) == 0)
        *geometry = &none;
    if (strncmp(at, "partners[0]: ", 13) != 0 && strncmp(at, "partners[1]: ", 13) != 0)
        return at;
    *geometry = &s->origins[at[9] == '0' ? FIRST_PARTNER_ITEMS : GEOMETRY_ITEMS];
    at += 13;
    if (at[strcspn(at, "[ ")] != '[')
        buffer_printf(out, "%s: ", (*geometry)->file);
    return at;
}

void origins_explain(const session *s, const char *text, const char *fields, buffer *out) {
    const origin *geometry = &s->origins[GEOMETRY_ITEMS];
    bool quoted = false;
    for (const char *at = text; *at;) {
        at = s->origins[FIRST_PARTNER_ITEMS].file ? take_part(s, at, &geometry, out) : at;
        char word[40], *end;
        size_t length = strspn(at, "abcdefghijklmnopqrstuvwxyz_");
        snprintf(word, sizeof word, "%.*s", (int)MIN(length, 39), at);
        const origin *from = quoted ? NULL : origin_of(s, geometry, word);
        bool is_field =
            !quoted && (at == text || at[-1] == ' ') && text_lists_name(fields, at, length);
        const char *flag = is_field && !from ? flag_of(s, word) : NULL;
        if (from && at[length] == '[' && isdigit((unsigned char)at[length + 1])) {
            name_item(from, word, strtoul(at + length + 1, &end, 10), out);
            at = end + strspn(end, "[]0123456789");
            continue;
        }
        const origin *atoms =
            quoted || strcmp(word, "atom") != 0 ? NULL : origin_of(s, geometry, "radii");
        if (atoms && at[length] == ' ' && isdigit((unsigned char)at[length + 1])) {
            name_item(atoms, word, strtoul(at + length + 1, &end, 10), out);
            at = end;
            continue;
        }
        if (from && at == text)
            buffer_printf(out, "%s: ", from->file);
        buffer_append(out, flag ? flag : at, flag ? strlen(flag) : MAX(length, 1));
        quoted ^= *at == '"';
        at += MAX(length, 1);
    }
}
