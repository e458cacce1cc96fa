#include "common/elements.h"

#include "common/numbers.h"
#include "common/text.h"

EMBED_TEXT(ELEMENT_ROWS, "common/elements.tsv");

static element ELEMENTS[ELEMENT_COUNT];

__attribute__((constructor)) static void read_table(void) {
    const char *at = strstr(ELEMENT_ROWS, "\nX\t");
    for (element *e = ELEMENTS; e < ELEMENTS + ELEMENT_COUNT; e++) {
        char *end = strchr(at, '\t');
        memcpy(e->symbol, at + 1, (size_t)(end - at - 1));
        double *sizes[] = {&e->bondi_radius, &e->uff_diameter, &e->covalent_radius,
                           &e->handbook_radius};
        for (size_t k = 0; k < COUNT_OF(sizes); k++)
            *sizes[k] = strtod(end, &end);
        at = end;
    }
}

int element_number(const char *name) {
    int64_t number;
    if (text_to_integer(name, &number))
        return number >= 0 && number < (int64_t)COUNT_OF(ELEMENTS) ? (int)number : -1;
    if (name[0] == '@' || !strcasecmp(name, "Bq") || !strcasecmp(name, "Gh") ||
        !strncasecmp(name, "Gh(", 3) || !strncasecmp(name, "ghost", 5) ||
        !strncasecmp(name, "X-", 2))
        return GHOST;
    if (!strcasecmp(name, "D") || !strcasecmp(name, "T"))
        return 1;
    for (size_t z = 0; z < COUNT_OF(ELEMENTS); z++)
        if (!strcasecmp(name, ELEMENTS[z].symbol))
            return (int)z;
    return -1;
}

const element *element_of(int number) {
    return &ELEMENTS[number];
}
