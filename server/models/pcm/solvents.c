#include "server/models/pcm/solvents.h"

#include "common/text.h"

EMBED_TEXT(SOLVENT_ROWS, "server/models/pcm/solvents.tsv");

static const char *const SOURCES[] = {
    ['P'] = "PCMSolver's table of solvents",
    ['M'] = "Winget, Dolney, Giesen, Cramer and Truhlar, Minnesota Solvent Descriptor Database",
    ['C'] = "CRC Handbook of Chemistry and Physics",
    ['S'] = ("CRC Handbook of Chemistry and Physics; the optical constant is that of a nominal "
             "index of 1.275")};

enum { MOST_SOLVENTS = 256 };
static solvent table[MOST_SOLVENTS]; /* it ends with an empty name */

static void read_table(void) {
    solvent *s = table;
    for (const char *line = SOLVENT_ROWS; *line; line = strchr(line, '\n') + 1) {
        char row[256], source;
        smd_descriptors *d = &s->smd;
        snprintf(row, sizeof row, "%.*s", (int)strcspn(line, "\n"), line);
        /* NOLINTNEXTLINE(cert-err34-c): the rows are ours */
        if (*row == '#' ||
            sscanf(row, "%63[^\t] %127[^\t] %c %lf %lf %lf %lf %lf %lf %lf %lf %lf", s->name,
                   s->aliases, &source, &s->epsilon, &s->optical, &d->epsilon, &d->n, &d->alpha,
                   &d->beta, &d->gamma, &d->phi, &d->psi) < 5)
            continue;
        s->aliases[strcmp(s->aliases, "-") ? sizeof s->aliases - 1 : 0] = 0;
        s->optical = s->optical > 0 ? s->optical : d->n * d->n;
        s++->source = SOURCES[(int)source];
    }
}

const solvent *solvent_water(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, read_table);
    return table;
}

/* `known` ends at a | too. */
static bool same_letters(const char *given, const char *known) {
    for (;; given++, known++) {
        while (*given && !isalnum((unsigned char)*given))
            given++;
        while (*known && *known != '|' && !isalnum((unsigned char)*known))
            known++;
        if (!*given || tolower((unsigned char)*given) != tolower((unsigned char)*known))
            return !*given && (!*known || *known == '|');
    }
}

static const char *next_alias(const char *alias) {
    alias += strcspn(alias, "|");
    return *alias ? alias + 1 : alias;
}

const solvent *solvent_named(const char *name, const char **closest) {
    const char *names[MOST_SOLVENTS] = {0};
    for (const solvent *s = solvent_water(); *s->name; s++) {
        bool found = same_letters(name, s->name);
        for (const char *alias = s->aliases; *alias && !found; alias = next_alias(alias))
            found = same_letters(name, alias);
        if (found)
            return s;
        names[s - table] = s->name;
    }
    *closest = text_closest(name, names);
    return NULL;
}

const solvent *solvent_of_isotopologue(const char *name) {
    char plain[64];
    const char *closest;
    snprintf(plain, sizeof plain, "%s", name);
    char *suffix = strrchr(plain, '-');
    if (suffix && tolower((unsigned char)suffix[1]) == 'd' &&
        !suffix[2 + strspn(suffix + 2, "0123456789")]) {
        *suffix = 0;
        return solvent_named(plain, &closest);
    }
    for (char *c = plain; *c; c++)
        *c = *c == 'D' || *c == 'd' ? 'H' : *c;
    return solvent_named(plain, &closest);
}

static json_t *describe(const solvent *s) {
    json_t *aliases = json_array();
    for (const char *alias = s->aliases; *alias; alias = next_alias(alias))
        if (json_array_append_new(aliases, json_stringn(alias, strcspn(alias, "|"))) != 0) {
            json_decref(aliases);
            return NULL;
        }
    const char *first = *s->aliases ? s->aliases : s->name;
    return json_pack("{ssss%sosfsfsssb}", "name", s->name, "alias", first, strcspn(first, "|"),
                     "aliases", aliases, "epsilon", s->epsilon, "epsilon_optical", s->optical,
                     "source", s->source, "smd", s->smd.n > 0);
}

json_t *solvents_describe(void) {
    json_t *list = json_array();
    for (const solvent *s = solvent_water(); *s->name; s++)
        if (json_array_append_new(list, describe(s)) != 0) {
            json_decref(list);
            return NULL;
        }
    return list;
}
