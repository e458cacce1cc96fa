#include "tests/support/built.h"

#include <stdio.h>
#include <string.h>

#include "server/models/document.h"
#include "server/service/builder.h"

bool built_create(built_operator *b, const char *request, const job *work, error *err) {
    *b = (built_operator){0};
    if (!blueprint_parse(&b->plan, request, strlen(request), err))
        return false;
    b->parts = (construction){&b->plan, work, .facts = descriptor_create(&b->plan, "")};
    return (b->parts.facts || OUT_OF_MEMORY(err)) && b->plan.model->build(&b->parts, err) &&
           instance_open(&b->instance, b->plan.model, b->plan.parameters, &b->parts.parts, err);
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
