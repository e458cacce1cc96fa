/* The unknowns and the observations as the kernel sees them. */
#include "server/models/field/calls/kriging/observed.h"

bool sites_create(sites *s, const instance *op, const observations *o, pool *memory, error *err) {
    const field_state *f = op->state;
    auto_pool scratch = {0};
    const vec3 *locations = field_locations(op, &scratch);
    size_t size = (size_t)f->size + o->added;
    s->sill = f->settings.variance + f->settings.nugget;
    vec3 *places = s->places = TAKE(memory, vec3, size + o->count);
    bool ok = locations && places;
    for (size_t i = (size_t)f->points; ok && i-- > 0;)
        places[field_unknown(f, i)] = field_place(&f->settings, locations[0], locations[i]);
    for (size_t i = 0; ok && i < o->added; i++)
        places[(size_t)f->size + i] = field_place(&f->settings, locations[0], o->positions[i]);
    for (size_t i = 0; ok && i < o->count; i++)
        places[size + i] = places[o->unknowns[i]];
    ok = ok && point_set_of(&s->unknowns, places, (int)size, memory) &&
         point_set_of(&s->observed, places + size, (int)o->count, memory);
    return (ok || OUT_OF_MEMORY(err)) && field_kernel_create(&s->kernel, &f->settings, memory, err);
}

/* An added place, and an exactly observed one, has the covariates of its observation. */
static bool gather_covariates(trend_terms *terms, const field_state *f, const observations *o,
                              const members *in) {
    array given;
    const size_t width = o->covariates.shape[1], rows = terms->unknowns + o->count;
    if (!covariates_read(in, (size_t)f->points, "points", &given))
        return false;
    if (given.shape[1] != width)
        return BAD_MEMBER(in, "covariates",
                          "has %zu columns for the points, but the condition has %zu for the "
                          "observations; give the same for both",
                          given.shape[1], width);
    double *all = TAKE_ROWS(in->memory, double, rows, width);
    terms->covariates = (array){2, {rows, width}, all};
    for (size_t i = (size_t)f->points; all && width && i-- > 0;)
        memcpy(all + (size_t)field_unknown(f, i) * width, given.data + i * width,
               width * sizeof *all);
    for (size_t i = 0; all && width && i < o->count; i++) {
        const double *row = o->covariates.data + i * width;
        memcpy(all + (terms->unknowns + i) * width, row, width * sizeof *all);
        if (o->errors[i] == 0 || o->unknowns[i] >= f->size)
            memcpy(all + (size_t)o->unknowns[i] * width, row, width * sizeof *all);
    }
    return all || OUT_OF_MEMORY(in->err);
}

bool sites_trend(trend *t, const instance *op, const observations *o, const call *c) {
    const field_state *f = op->state;
    const members *in = &c->members;
    const size_t size = (size_t)f->size + o->added;
    trend_terms terms = {o->trend, f->settings.lonlat ? 3 : op->plan->geometry.dimension, size,
                         .observed = o->count};
    if (o->trend == TREND_LINEAR) {
        const vec3 *locations = field_locations(op, in->memory);
        vec3 *points = TAKE(in->memory, vec3, size + o->count);
        if (!locations || !points)
            return OUT_OF_MEMORY(in->err);
        for (size_t i = 0; i < (size_t)f->points; i++)
            points[field_unknown(f, i)] = field_cartesian(&f->settings, locations[i]);
        for (size_t i = 0; i < o->added; i++)
            points[(size_t)f->size + i] = field_cartesian(&f->settings, o->positions[i]);
        for (size_t i = 0; i < o->count; i++)
            points[size + i] = points[o->unknowns[i]];
        terms.points = points;
    }
    members condition;
    return gather_covariates(&terms, f, o, in) && member_object(in, "condition", &condition) &&
           trend_create(t, &terms, &condition);
}
