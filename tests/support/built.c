#include "tests/support/built.h"

#include <stdio.h>
#include <string.h>

#include "server/models/table.h"
#include "server/request/document.h"
#include "server/service/builder.h"

bool built_create(built_operator *b, const char *request, const job *work, error *err) {
    *b = (built_operator){0};
    if (!blueprint_parse(&b->plan, request, strlen(request), err))
        return false;
    b->parts = (construction){&b->plan, work, .facts = descriptor_create(&b->plan, "")};
    return (b->parts.facts || OUT_OF_MEMORY(err)) && construction_run(&b->parts, err) &&
           instance_open(&b->instance, &b->plan, &b->parts.parts, err);
}

void built_release(built_operator *b) {
    instance_release(&b->instance);
    pool_release(&b->parts.memory);
    json_decref(b->parts.facts);
    blueprint_release(&b->plan);
}

bool built_call(const built_operator *b, operation *operate, const char *text, const array *input,
                const job *work, reply *out, error *err) {
    *out = (reply){0};
    json_t *given = document_parse(text, strlen(text), err);
    bool ok = given && operate(&b->instance,
                               &(call){{given, "", NULL, &out->memory, err}, input, work}, out);
    json_decref(given);
    return ok;
}

vec3 benzene_position(int atom) {
    double radius = atom < 6 ? 1.39 : 2.48;
    return (vec3){radius * cos(atom * M_PI / 3), radius * sin(atom * M_PI / 3), 0};
}

double benzene_charge(int atom) {
    return atom < 6 ? -0.115 : 0.115;
}

const char *benzene_request(int triangles, const char *method, const char *level) {
    const double area = 129.45;
    static char text[1024];
    int used = snprintf(text, sizeof text,
                        "{\"model\":\"pcm\",\"method\":\"%s\",\"accuracy\":\"%s\",\"geometry\":{"
                        "\"type\":\"molecule\",\"units\":\"angstrom\",\"element_area\":%.9g,"
                        "\"elements\":[6,6,6,6,6,6,1,1,1,1,1,1],\"positions\":",
                        method, level, area / triangles);
    for (int atom = 0; atom < 12; atom++)
        used +=
            snprintf(text + used, sizeof text - (size_t)used, "%c[%.9f,%.9f,0]%s", atom ? ',' : '[',
                     benzene_position(atom).x, benzene_position(atom).y, atom < 11 ? "" : "]}}");
    return text;
}

const double *reply_first_rows(reply *r, size_t rows, const job *work, error *err) {
    const reply_array *a = r->arrays;
    if (!a->make_rows)
        return a->values.data;
    rows = MIN(rows, a->values.shape[0]);
    double *made = TAKE(&r->memory, double, MIN(rows, a->rows_at_once) * a->values.shape[1]);
    bool ok = made || OUT_OF_MEMORY(err);
    for (size_t first = 0; ok && first < rows; first += a->rows_at_once)
        ok = a->make_rows(a->state, first, MIN(a->rows_at_once, rows - first), made, work, err);
    return ok ? made : NULL;
}

#define JSON(...) #__VA_ARGS__

/* clang-format off */
const small_case SMALL_CASES[SMALL_CASE_COUNT] = {
    {JSON({"model": "pcm", "geometry": {"type": "shape", "name": "sphere", "elements": 32, "units": "bohr"}}),
     .call = JSON({"point_charges": {"positions": [[0, 0, 0.1]], "values": [1]}})},
    {JSON({"model": "pcm", "method": "cpcm", "geometry": {"type": "molecule", "units": "angstrom",
           "positions": [[0, 0, 0], [0, 0, 0.74]], "elements": ["H", "H"], "element_area": 0.7}}),
     .call = JSON({"point_charges": {"positions": [[0, 0, 0]], "values": [1]}})},
    {JSON({"model": "pcm", "point_area": 2, "geometry": {"type": "molecule", "units": "angstrom", "radii": [1, 1],
           "positions": [[0, 0, 0], [0, 0, 0.4]], "reference": [[0, 0, 0], [0, 0, 0.3]], "element_area": 0.7}}),
     .call = JSON({"point_charges": {"positions": [[0, 0, 0]], "values": [1]}})},
    {JSON({"model": "fractional", "exterior": "dirichlet", "dt": 0.1, "geometry": {"type": "mesh", "refine": 2,
           "vertices": [[0, 0], [1, 0], [1, 1], [0, 1]], "cells": [[0, 1, 2, 3]]}}),
     .call = JSON({"source": "x + t", "steps": 2, "save_every": 1})},
    {JSON({"model": "field", "covariance": {"nugget": 0.1, "length": 30},
           "geometry": {"type": "shape", "name": "square", "elements": 40}}),
     .call = JSON({"mean": "x", "condition": {"indices": [3], "values": [1]}})},
    {JSON({"model": "field", "covariance": {"kernel": "gaussian", "length": 1e5}, "geometry": {"type": "points",
           "points": [0, 1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]}}),
     .call = JSON({"condition": {"indices": [3], "values": [1]}})},
    {JSON({"model": "field", "geometry": {"type": "points", "points": [[0, 0], [0, 1], [0, 1], [2, 3]]}}),
     .call = JSON({"count": 2})},
    {JSON({"model": "field", "covariance": {"kernel": "gaussian", "length": 9},
           "geometry": {"type": "grid", "shape": [4, 3]}}),
     .call = JSON({"condition": {"positions": [[0.5, 1.5]], "values": [1], "trend": "constant"}})},
    {JSON({"model": "pcm", "geometry": {"type": "molecule", "units": "angstrom", "probe": 0, "voids": "solute",
           "radii": [1, 1], "positions": [[0, 0, 0], [0, 0, 0.4]], "reference": [[0, 0, 0], [0, 0, 0.39]],
           "element_area": 0.7}}),
     .call = JSON({"point_charges": {"positions": [[0, 0, 0]], "values": [1]}})},
    {JSON({"model": "pcm", "ionic_strength": 0.1,
           "geometry": {"type": "shape", "name": "sphere", "elements": 32, "units": "bohr"}}),
     .call = JSON({"point_charges": {"positions": [[0, 0, 0]], "values": [1]}, "details": true, "nonlinear": true})},
    {JSON({"model": "fractional", "s": 0.6, "dt": 0.1, "geometry": {"type": "shape", "name": "disc", "elements": 24}}),
     .call = JSON({"source": "x + t", "initial": "y"})},
    {JSON({"model": "field", "covariance": {"length": 9}, "geometry": {"type": "grid", "shape": [2, 6]}}),
     .call = JSON({"count": 2})},
    {JSON({"model": "field", "fill": "truncated", "geometry": {"type": "grid", "shape": [7, 6]}}),
     JSON({"condition": {"indices": [3, 9, 30], "values": [1, 2, 0], "trend": "linear"}}), "krige"},
    {JSON({"model": "pcm", "fill": "truncated", "method": "cpcm",
           "geometry": {"type": "shape", "name": "sphere", "elements": 80, "units": "bohr"}}),
     .call = JSON({"point_charges": {"positions": [[0, 0, 0.1]], "values": [1]}})},
};
/* clang-format on */
