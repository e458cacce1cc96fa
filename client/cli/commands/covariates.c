/* --covariates: further terms of a trend. Each item is a column's NAME, a raster FILE, or
 * NAME=FILE: that column for the observations, and that file for the points. */
#include "client/cli/commands/surveys.h"

bool covariates_reserve(session *s, table *t, covariates *c) {
    const char *list = argument_text(&s->arguments, "covariates");
    char *rest = list ? pool_copy(&s->memory, list, strlen(list) + 1) : NULL;
    column_choice chosen;
    for (char *item; (item = strsep(&rest, ",")); c->count++) {
        if (c->count == MOST_COVARIATES)
            return INVALID(&s->err, NULL, "--covariates takes at most %d names", MOST_COVARIATES);
        const char *name = strsep(&item, "=");
        bool is_raster = !item && names_a_raster(name);
        c->names[c->count] = is_raster ? NULL : name;
        c->files[c->count] = is_raster ? name : item;
        if (!is_raster && !table_parse_choice(t, name, &chosen))
            return false;
        c->columns[c->count] = is_raster ? t->columns : chosen.index[0];
    }
    for (size_t k = 0; k < 2; k++) {
        const char *name = argument_text(&s->arguments, k ? "groups" : "error_variance");
        if (name && !table_parse_choice(t, name, &chosen))
            return false;
        c->columns[c->count + k] = name ? chosen.index[0] : t->columns;
    }
    for (size_t k = 0; k <= c->count; k++)
        if (c->columns[k] < t->columns)
            table_drop_missing(t, c->columns[k]);
    t->reserved = c->columns;
    t->reserved_count = c->count + 2;
    return !s->memory.failed || OUT_OF_MEMORY(&s->err);
}

bool sample_raster(session *s, const char *path, const array *points, array *out) {
    const size_t n = points->shape[0];
    bool *missing = TAKE(&s->memory, bool, n);
    auto_dataset d = {0};
    out->data = TAKE(&s->memory, double, n);
    bool ok = load_raster(s, path, &d) && ((missing && out->data) || OUT_OF_MEMORY(&s->err)) &&
              place_raster(s, &d.table, points, out->data, missing);
    size_t count = 0;
    for (size_t i = 0; ok && i < n; i++)
        count += missing[i];
    if (count)
        job_warn(&s->notes,
                 "%s has no data at %zu observations, which take those of the nearest cell", path,
                 count);
    return ok;
}

bool covariates_read_observed(session *s, const table *t, const array *points, covariates *c) {
    const size_t n = points->shape[0];
    c->observed = (array){2, {n, c->count}, TAKE_ROWS(&s->memory, double, n, c->count)};
    for (size_t k = 0; c->observed.data && k < c->count; k++) {
        array one;
        if (!(c->names[k] ? table_numbers(t, &c->columns[k], 1, &one, &s->memory)
                          : sample_raster(s, c->files[k], points, &one)))
            return false;
        for (size_t i = 0; i < n; i++)
            c->observed.data[i * c->count + k] = one.data[i];
    }
    return c->observed.data || OUT_OF_MEMORY(&s->err);
}

json_t *covariates_of_observations(const covariates *c) {
    return c->count ? json_rows(c->observed.data, c->observed.shape[0], c->count) : NULL;
}

static bool from_cloud(session *s, const char *name) {
    auto_dataset d = {0};
    column_choice chosen;
    array one;
    return load_operand(s, &d) && table_parse_choice(&d.table, name, &chosen) &&
           table_numbers(&d.table, chosen.index, 1, &one, &s->memory) &&
           session_set(s, CALL, "covariates", json_numbers(one.data, one.shape[0]));
}

bool covariates_send(session *s, const covariates *c, bool in_cloud) {
    const size_t n = wavecut_point_count(s->op), width = c->count;
    double *all = TAKE_ROWS(&s->memory, double, n, width);
    for (size_t k = 0; all && k < width; k++) {
        if (!c->files[k] && !in_cloud)
            return INVALID(
                &s->err, NULL,
                "the covariate %s is needed at every point too; give --covariates %s=FILE, "
                "with a raster or a table",
                c->names[k], c->names[k]);
        if (!(c->files[k] ? session_set(s, CALL, "covariates", json_string_nocheck(c->files[k])) &&
                                resolve_vector(s, "covariates", n, true)
                          : from_cloud(s, c->names[k])))
            return false;
        const json_t *one = session_get(s, CALL, "covariates");
        for (size_t i = 0; i < json_array_size(one) && i < n; i++)
            all[i * width + k] = json_number_at(one, i);
    }
    return (all || OUT_OF_MEMORY(&s->err)) &&
           (!width || session_set(s, CALL, "covariates", json_rows(all, n, width)));
}
