#include "client/cli/output/result.h"

#include "client/cli/output/file.h"
#include "common/formats/npy.h"

bool result_save(const result *r, result_writer *write, const char *path, error *err) {
    output_file f;
    return output_open(&f, path, err) && output_close(&f, write(r, f.stream, err), err);
}

void print_row_name(const result *r, size_t row, FILE *to) {
    if (row >= r->rows)
        fputs(r->beside[row - r->rows].name, to);
    else if (r->times)
        fprintf(to, "%s_t%.10g", r->name, r->times[row]);
    else if (r->with_variance)
        fputs(row ? "variance" : r->name, to);
    else if (r->rows > 1)
        fprintf(to, "%s_%zu", r->name, row);
    else
        fputs(r->name, to);
}

/* The rows, and then what is beside them. */
static size_t column_count(const result *r) {
    return r->rows + (r->beside[0].values != NULL) + (r->beside[1].values != NULL);
}

static const double *column_of(const result *r, size_t column) {
    return column < r->rows ? r->values + column * r->length : r->beside[column - r->rows].values;
}

bool write_csv(const result *r, FILE *to, error *err) {
    (void)err;
    size_t dimension = r->points.shape[1];
    fprintf(to, "%.*sweight", (int)(2 * dimension), "x,y,z,");
    for (size_t row = 0; row < column_count(r); row++) {
        fputc(',', to);
        print_row_name(r, row, to);
    }
    for (size_t i = 0; i < r->points.shape[0]; i++) {
        fputc('\n', to);
        for (size_t axis = 0; axis < dimension; axis++)
            fprintf(to, "%.17g,", r->points.data[i * dimension + axis]);
        fprintf(to, "%.17g", r->weights.data[i]);
        for (size_t row = 0; row < column_count(r); row++)
            fprintf(to, ",%.17g", column_of(r, row)[i]);
    }
    fputc('\n', to);
    return true;
}

bool write_npy_header(const result *r, FILE *to, error *err) {
    size_t shape[4] = {r->rows};
    int rank = r->rows > 1 || r->times;
    for (int axis = MAX(r->grid.axes, 1); axis-- > 0;) /* x runs fastest, so it comes last */
        shape[rank++] = r->grid.axes ? r->grid.shape[axis] : r->length;
    auto_buffer header = {0};
    bool ok = npy_write_shape(rank, shape, &header) || OUT_OF_MEMORY(err);
    fwrite(header.data, 1, header.size, to);
    return ok;
}

bool write_npy(const result *r, FILE *to, error *err) {
    bool ok = write_npy_header(r, to, err);
    fwrite(r->values, sizeof *r->values, r->rows * r->length, to);
    return ok;
}

static size_t cell_count(const result *r) {
    return r->solid_count      ? r->solid_count
           : r->cells.shape[0] ? r->cells.shape[0]
                               : r->vertices.shape[0];
}

/* Without others, each vertex is a cell. */
static solid cell_of(const result *r, size_t i) {
    if (r->solid_count)
        return r->solids[i];
    if (!r->cells.shape[0])
        return (solid){1, {(int32_t)i}};
    const double *corner = r->cells.data + 3 * i;
    return (solid){3, {(int32_t)corner[0], (int32_t)corner[1], (int32_t)corner[2]}};
}

static void print_cells(const result *r, FILE *to) {
    static const int type_by_corners[] = {[1] = 1, [3] = 5, 10, 14, 13, [8] = 12};
    static const int wedge_order[] = {0, 2, 1, 3, 5, 4};
    fputs("<Cells>\n<DataArray type=\"Int64\" Name=\"connectivity\" format=\"ascii\">\n", to);
    for (size_t i = 0; i < cell_count(r); i++) {
        solid cell = cell_of(r, i);
        for (int k = 0; k < cell.count; k++)
            fprintf(to, "%d%c", cell.corners[cell.count == 6 ? wedge_order[k] : k],
                    k + 1 < cell.count ? ' ' : '\n');
    }
    fputs("</DataArray>\n<DataArray type=\"Int64\" Name=\"offsets\" format=\"ascii\">\n", to);
    for (size_t i = 0, end = 0; i < cell_count(r); i++)
        fprintf(to, "%zu\n", end += (size_t)cell_of(r, i).count);
    fputs("</DataArray>\n<DataArray type=\"UInt8\" Name=\"types\" format=\"ascii\">\n", to);
    for (size_t i = 0; i < cell_count(r); i++)
        fprintf(to, "%d\n", type_by_corners[cell_of(r, i).count]);
    fputs("</DataArray>\n</Cells>\n", to);
}

bool write_vtu(const result *r, FILE *to, error *err) {
    (void)err;
    size_t vertices = r->vertices.shape[0];
    const char *place = r->on_cells ? "CellData" : "PointData";
    fprintf(to,
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" "
            "version=\"0.1\">\n<UnstructuredGrid>\n"
            "<Piece NumberOfPoints=\"%zu\" NumberOfCells=\"%zu\">\n<Points>\n"
            "<DataArray type=\"Float64\" NumberOfComponents=\"3\" format=\"ascii\">\n",
            vertices, cell_count(r));
    for (size_t i = 0; i < vertices; i++) {
        vec3 p = array_point(&r->vertices, i);
        fprintf(to, "%.17g %.17g %.17g\n", p.x, p.y, p.z);
    }
    fputs("</DataArray>\n</Points>\n", to);
    print_cells(r, to);
    fprintf(to, "<%s>\n", place);
    for (size_t row = 0; row < column_count(r); row++) {
        fputs("<DataArray type=\"Float64\" format=\"ascii\" Name=\"", to);
        print_row_name(r, row, to);
        fputs("\">\n", to);
        for (size_t i = 0; i < r->length; i++)
            fprintf(to, "%.17g\n", column_of(r, row)[i]);
        fputs("</DataArray>\n", to);
    }
    fprintf(to, "</%s>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n", place);
    return true;
}

static void print_escaped(const char *text, FILE *to) {
    for (; *text; text++)
        if (strchr("&<>\"", *text))
            fprintf(to, "&#%d;", *text);
        else
            fputc(*text, to);
}

file_name variance_name(const char *path) {
    file_name name;
    const int stem = (int)strlen(path) - 4;
    snprintf(name.text, sizeof name.text, "%.*s_variance%s", stem, path, path + stem);
    return name;
}

file_name numbered_name(const char *path, size_t number, const char *extension) {
    file_name name;
    snprintf(name.text, sizeof name.text, "%.*s_%04zu%s", (int)strlen(path) - 4, path, number,
             extension);
    return name;
}

void move_series_aside(const char *path, size_t first, const char *extension) {
    while (output_move_aside(numbered_name(path, first, extension).text))
        first++;
}

/* XML cannot name a file whose name is not text, so the parts have %XX for each such byte. */
static file_name as_text(const char *path) {
    file_name name = {""}, printable;
    snprintf(printable.text, sizeof printable.text, "%s", path);
    text_make_printable(printable.text);
    const size_t folder = strrchr(path, '/') ? (size_t)(strrchr(path, '/') - path) : 0;
    for (size_t i = 0, length = 0; printable.text[i] && length + 4 < sizeof name.text; i++)
        length += (size_t)snprintf(name.text + length, 4,
                                   i < folder || printable.text[i] == path[i] ? "%c" : "%%%02X",
                                   (unsigned char)path[i]);
    return name;
}

bool result_save_series(const result *r, const char *path, error *err) {
    const file_name parts = as_text(path);
    for (size_t row = 0; row < r->rows; row++) {
        result frame = *r;
        frame.values += row * r->length;
        frame.rows = 1;
        frame.times = NULL;
        frame.with_variance = false;
        frame.name = r->with_variance && row ? "variance" : r->name;
        if (!result_save(&frame, write_vtu, numbered_name(parts.text, row, ".vtu").text, err))
            return false;
    }
    move_series_aside(parts.text, r->rows, ".vtu");
    char index[PATH_MAX];
    output_file f;
    snprintf(index, sizeof index, "%.*s.pvd", (int)strlen(path) - 4, path);
    if (!output_open(&f, index, err))
        return false;
    fputs("<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n",
          f.stream);
    for (size_t row = 0; row < r->rows; row++) {
        const file_name name = numbered_name(parts.text, row, ".vtu");
        fprintf(f.stream, "<DataSet timestep=\"%.15g\" file=\"",
                r->times ? r->times[row] : (double)row);
        print_escaped(basename(name.text), f.stream);
        fputs("\"/>\n", f.stream);
    }
    fputs("</Collection>\n</VTKFile>\n", f.stream);
    return output_close(&f, true, err);
}
