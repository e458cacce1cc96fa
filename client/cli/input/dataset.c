#include "client/cli/input/dataset.h"

#include "common/elements.h"

typedef struct {
    const char *name;
    molecule_reader *molecule;
    surface_reader *surface;
    table_reader *table;
} format;

static const format FORMATS[] = {
    {"xyz", .molecule = read_xyz},     {"extxyz", .molecule = read_xyz},
    {"pqr", .molecule = read_pqr},     {"pdb", .molecule = read_pdb},
    {"ent", .molecule = read_pdb},     {"cif", .molecule = read_mmcif},
    {"mmcif", .molecule = read_mmcif}, {"mol2", .molecule = read_mol2},
    {"sdf", .molecule = read_sdf},     {"sd", .molecule = read_sdf},
    {"mol", .molecule = read_sdf},     {"gro", .molecule = read_gro},
    {"msh", .surface = read_msh},      {"obj", .surface = read_obj},
    {"off", .surface = read_off},      {"stl", .surface = read_stl},
    {"ply", .surface = read_ply},      {"vtk", .surface = read_vtk},
    {"vtu", .surface = read_vtu},      {"vtp", .surface = read_vtu},
    {"csv", .table = read_table},      {"tsv", .table = read_table},
    {"gslib", .table = read_gslib},    {"npy", .table = read_npy_table},
    {"esri", .table = read_esri},      {"tif", .table = read_with_gdal},
    {"tiff", .table = read_with_gdal}, {"gpkg", .table = read_with_gdal},
    {"shp", .table = read_with_gdal},  {"geojson", .table = read_with_gdal},
    {"xlsx", .table = read_with_gdal}};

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
                                           {"# vtk", "vtk"},     {"solid", "stl"},
                                           {"II*", "tif"},       {"SQLite format 3", "gpkg"}};
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (strncmp(bytes->data, marks[i][0], strlen(marks[i][0])) == 0)
            return marks[i][1];
    if (memmem(bytes->data, MIN(bytes->size, 1000), "<VTKFile", 8))
        return "vtu";
    return is_binary_stl(bytes) ? "stl" : NULL;
}

/* A PDB atom ends in an occupancy and a temperature factor, with two decimals at fixed places. */
static const char *record_format(const char *line, size_t length) {
    return length < 60 || (line[57] == '.' && line[53] != ' ' && (length < 64 || line[63] == '.'))
               ? (length >= 54 && line[34] == '.' && line[50] == '.' ? "pdb" : "pqr")
               : "pqr";
}

/* A title, a count, and a line whose coordinates have their points in GROMACS's columns. */
static bool is_gro(const char *text) {
    const char *count = strchr(text, '\n'), *first = count ? strchr(count + 1, '\n') : NULL;
    return first && count + strspn(count + 1, " \t0123456789") + 1 == first && first > count + 1 &&
           strcspn(first + 1, "\n") >= 44 && strcspn(first + 1, ".") == 24;
}

static const char *text_format(const char *text) {
    if (strstr(text, "@<TRIPOS>"))
        return "mol2";
    if (strstr(text, "\n_atom_site") || strstr(text, "\n_chem_comp_atom."))
        return "cif";
    if (strstr(text, "\nM  END"))
        return "sdf";
    if (*text == '{' && strstr(text, "\"Feature"))
        return "geojson";
    if (is_gro(text))
        return "gro";
    if (is_esri(text))
        return "esri";
    if (is_gslib(text))
        return "gslib";
    const char *guess = "csv";
    int contents = 0;
    bool counted = false; /* the text begins with a lone number, as XYZ does */
    for (const char *line = text; *line; line = line_after(line)) {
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
                         parse_number(words[1], &number) && strcmp(words[0], "v") != 0)) &&
            xyz_has_atoms(text))
            guess = "xyz";
    }
    return guess;
}

/* Without a .gz after it. */
static const format *format_by_extension(const char *path) {
    char name[16];
    size_t length = strlen(path) - (text_ends_with(path, ".gz") ? 3 : 0);
    const char *dot = memrchr(path, '.', length);
    snprintf(name, sizeof name, "%.*s", dot ? (int)MIN(path + length - dot - 1, 15) : 0,
             dot ? dot + 1 : "");
    return format_named(name);
}

/* These would pass for tables. */
static bool check_not_foreign(source *s) {
    static const char *const marks[][3] = {
        {".gjf", "%chk=", "input for Gaussian; `ase convert` makes XYZ of it"},
        {".com", "%nproc", "input for Gaussian; `ase convert` makes XYZ of it"},
        {".tmol", "$coord", "a Turbomole file; `ase convert` makes XYZ of it"},
        {".inp", "* xyz", "input for ORCA; the lines between its stars are an XYZ file"},
        {".crd", "\n*\n",
         "a CRD file of CHARMM or Amber; MDAnalysis writes it as PDB, or as PQR with its topology"},
        {".prmtop", "%FLAG", "an Amber prmtop; MDAnalysis writes it as PQR with its coordinates"}};
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (text_ends_with(s->name, marks[i][0]) ||
            memmem(s->next, MIN(s->bytes.size, 2000), marks[i][1], strlen(marks[i][1])))
            return BAD_SOURCE(s, "is %s", marks[i][2]);
    return true;
}

/* Text is decoded, unless its reader does that. */
static bool find_format(source *s, const char *name, const format **found) {
    const format *f = name ? format_named(name) : format_by_extension(s->name);
    if (name && !f)
        return BAD_SOURCE(s,
                          "the format \"%.20s\" is not one of xyz, pqr, pdb, cif, mol2, sdf, gro, "
                          "msh, obj, off, stl, ply, vtk, vtu, csv, gslib, esri, npy, tif, gpkg, "
                          "shp, geojson, xlsx",
                          name);
    *found = f = f ? f : format_named(marked_format(&s->bytes));
    if (f && (f->surface || f->table == read_npy_table || f->table == read_with_gdal))
        return true;
    if (!source_decode(s) || (!f && !check_not_foreign(s)))
        return false;
    const char *text = s->bytes.data;
    if (!f)
        *found =
            format_named(marked_format(&s->bytes) ? marked_format(&s->bytes) : text_format(text));
    else if (!name && f->molecule == read_xyz && !xyz_has_atoms(text))
        *found = format_named("csv");
    else if (!name && f->table == read_table && is_gslib(text))
        *found = format_named("gslib");
    else if (!name && f->table == read_table && is_esri(text))
        *found = format_named("esri");
    return true;
}

bool dataset_read(dataset *d, const char *name, const reading_options *options) {
    source *s = &d->source;
    const format *f;
    if (!source_unpack(s) || !find_format(s, name, &f))
        return false;
    if (options->lists_values && f->molecule == read_xyz) /* rows of element, x, y, z and charge */
        f = format_named("csv");
    d->format = f->name;
    d->kind = f->molecule ? MOLECULE : f->surface ? SURFACE : TABLE;
    if (d->kind == MOLECULE) {
        bool ok = f->molecule(s, options, &d->molecule);
        for (size_t i = 0; ok && i < molecule_frame_count(&d->molecule); i++)
            ok = molecule_check(s, options, molecule_frame(&d->molecule, i));
        d->format = f->molecule == read_pqr && !d->molecule.has_radii ? "pdb" : f->name;
        return ok;
    }
    if (d->kind == TABLE)
        return f->table(s, options, &d->table, &d->memory);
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
    molecule_release(&d->molecule);
    surface_release(&d->surface);
    pool_release(&d->memory);
}
