#include "client/cli/input/dataset.h"

#include <string.h>
#include <strings.h>

#include "common/elements.h"

typedef struct {
    const char *name;
    molecule_reader *molecule;
    surface_reader *surface;
} format;

static const format FORMATS[] = {
    {"xyz", read_xyz, NULL}, {"extxyz", read_xyz, NULL}, {"pqr", read_pqr, NULL},
    {"pdb", read_pdb, NULL}, {"ent", read_pdb, NULL},    {"msh", NULL, read_msh},
    {"obj", NULL, read_obj}, {"off", NULL, read_off},    {"stl", NULL, read_stl},
    {"ply", NULL, read_ply}, {"vtk", NULL, read_vtk},    {"csv", NULL, NULL},
    {"tsv", NULL, NULL},     {"npy", NULL, NULL}};

static const format *format_named(const char *name) {
    for (size_t i = 0; name && i < COUNT_OF(FORMATS); i++)
        if (strcasecmp(name, FORMATS[i].name) == 0)
            return &FORMATS[i];
    return NULL;
}

/* By the marks that binary files carry too. */
static const char *marked_format(const buffer *bytes) {
    static const char *const marks[][2] = {{"\x93NUMPY", "npy"}, {"$MeshFormat", "msh"},
                                           {"ply\n", "ply"},     {"ply\r", "ply"},
                                           {"# vtk", "vtk"},     {"solid", "stl"}};
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (strncmp(bytes->data, marks[i][0], strlen(marks[i][0])) == 0)
            return marks[i][1];
    return is_binary_stl(bytes) ? "stl" : NULL;
}

/* A PDB atom ends in an occupancy and a temperature factor, with two decimals at fixed places. */
static const char *record_format(const char *line, size_t length) {
    return length < 60 || (line[57] == '.' && line[53] != ' ' && (length < 64 || line[63] == '.'))
               ? (length >= 54 && line[34] == '.' && line[50] == '.' ? "pdb" : "pqr")
               : "pqr";
}

static const char *text_format(const char *text) {
    const char *guess = "csv";
    int contents = 0;
    bool counted = false; /* the text begins with a lone number, as XYZ does */
    for (const char *line = text; *line; line += strcspn(line, "\n"), line += *line == '\n') {
        char copy[200] = "", *words[5];
        size_t length = strcspn(line, "\n");
        memcpy(copy, line, MIN(length, sizeof copy - 1));
        double number;
        int count = split_words(copy, words, 5);
        if (count == 0 || *words[0] == '#')
            continue;
        if (!strcmp(words[0], "ATOM") || !strncmp(words[0], "HETATM", 6))
            return record_format(line, length);
        if (contents++ == 0 && strstr(words[0], "OFF"))
            return "off";
        if (!strcmp(words[0], "f") && count >= 4)
            return "obj";
        counted |= contents == 1 && count == 1 && parse_number(words[0], &number);
        if (contents <= 3 && count >= 4 &&
            (counted || (!parse_number(words[0], &number) && element_number(words[0]) > 0 &&
                         parse_number(words[1], &number) && strcmp(words[0], "v") != 0)))
            guess = "xyz";
    }
    return guess;
}

bool dataset_read(dataset *d, const char *name, const molecule_options *options) {
    source *s = &d->source;
    const char *dot = strrchr(s->name, '.');
    const format *f = format_named(name ? name : dot ? dot + 1 : NULL);
    if (name && !f)
        return BAD_SOURCE(s,
                          "the format \"%.20s\" is not one of xyz, pqr, pdb, msh, obj, off, stl, "
                          "ply, vtk, csv, npy",
                          name);
    f = f ? f : format_named(marked_format(&s->bytes));
    bool npy = f && strcmp(f->name, "npy") == 0;
    if (!(npy || (f && f->surface) || source_decode(s)))
        return false;
    f = f ? f
          : format_named(marked_format(&s->bytes) ? marked_format(&s->bytes)
                                                  : text_format(s->bytes.data));
    d->kind = f->molecule ? MOLECULE : f->surface ? SURFACE : TABLE;
    if (d->kind == MOLECULE)
        return f->molecule(s, options, &d->molecule);
    if (d->kind == TABLE)
        return (npy ? read_npy_table : read_table)(s, &d->table, &d->memory);
    if (!f->surface(s, &d->surface) || !surface_finish(s, &d->surface))
        return false;
    if (d->surface.corners.size + d->surface.solids.size == 0) {
        d->kind = TABLE;
        d->table = (table){s, surface_vertex_count(&d->surface), 3,
                           .numbers = BUFFER_ITEMS(&d->surface.vertices, double)};
    }
    return true;
}

void dataset_release(dataset *d) {
    buffer_release(&d->source.bytes);
    buffer_release(&d->molecule.atoms);
    surface_release(&d->surface);
    pool_release(&d->memory);
}
