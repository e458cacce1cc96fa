/* Operator ids: a hash of what an operator is, however its request was written. */
#include <sodium.h>

#include "server/service/store/files.h"

/* Versions of jansson print reals in different ways, so the text that is hashed is written here: as
 * %.17g, but 2 is "2.0", and an exponent has no plus and no leading zero. */
static bool append_real(buffer *text, double value) {
    char digits[32];
    snprintf(digits, sizeof digits, "%.17g", value);
    const char *exponent = strchr(digits, 'e');
    if (exponent)
        return buffer_printf(text, "%.*se%ld", (int)(exponent - digits), digits,
                             strtol(exponent + 1, NULL, 10));
    return buffer_printf(text, "%s%s", digits, strchr(digits, '.') ? "" : ".0");
}

/* The first name of `object` that sorts after `name`, or NULL. */
static const char *name_after(const json_t *object, const char *name) {
    const char *next = NULL, *key;
    const json_t *value;
    json_object_foreach ((json_t *)object, key, value)
        if (strcmp(key, name) > 0 && (!next || strcmp(key, next) < 0))
            next = key;
    return next;
}

/* Appends `value` with sorted members, no spaces, and reals to 17 digits. Names and strings must
 * need no escapes. False when out of memory. */
static bool canonical_append(buffer *text, const json_t *value) {
    const char *separator = "";
    switch (json_typeof(value)) {
    case JSON_OBJECT:
        buffer_printf(text, "{");
        for (const char *name = ""; (name = name_after(value, name)); separator = ",") {
            buffer_printf(text, "%s\"%s\":", separator, name);
            canonical_append(text, json_object_get(value, name));
        }
        return buffer_printf(text, "}");
    case JSON_ARRAY:
        buffer_printf(text, "[");
        for (size_t i = 0; i < json_array_size(value); i++, separator = ",") {
            buffer_printf(text, "%s", separator);
            canonical_append(text, json_array_get(value, i));
        }
        return buffer_printf(text, "]");
    case JSON_STRING:
        return buffer_printf(text, "\"%s\"", json_string_value(value));
    case JSON_INTEGER:
        return buffer_printf(text, "%lld", (long long)json_integer_value(value));
    case JSON_REAL:
        return append_real(text, json_real_value(value));
    default:
        return buffer_printf(text, "%s",
                             json_is_null(value)   ? "null"
                             : json_is_true(value) ? "true"
                                                   : "false");
    }
}

static void absorb(const void *bytes, size_t size, crypto_generichash_state *state) {
    if (size)
        crypto_generichash_update(state, bytes, size);
}

static bool finish(crypto_generichash_state *state, const json_t *parameters,
                   char hex[FAMILY_LENGTH + 1]) {
    unsigned char digest[FAMILY_LENGTH / 2];
    auto_buffer text = {0};
    bool ok = canonical_append(&text, parameters);
    absorb(text.data, text.size, state);
    crypto_generichash_final(state, digest, sizeof digest);
    sodium_bin2hex(hex, FAMILY_LENGTH + 1, digest, sizeof digest);
    return ok;
}

static bool hash_lineage(const geometry_request *g, const json_t *costly,
                         char hex[FAMILY_LENGTH + 1]) {
    crypto_generichash_state state;
    crypto_generichash_init(&state, NULL, 0, FAMILY_LENGTH / 2);
    absorb(g->reference, (size_t)g->atom_count * sizeof *g->reference, &state);
    return finish(&state, costly, hex);
}

bool key_compute(const blueprint *plan, operator_key *key, error *err) {
    const geometry_request *g = &plan->geometry;
    crypto_generichash_state family, whole;
    crypto_generichash_init(&family, NULL, 0, FAMILY_LENGTH / 2);
    absorb(plan->model->method_version, strlen(plan->model->method_version) + 1, &family);
    /* The parameters hold the arrays' lengths. */
    absorb(g->atoms, (size_t)g->atom_count * sizeof *g->atoms, &family);
    absorb(g->given.vertices, (size_t)g->given.vertex_count * sizeof(vec3), &family);
    absorb(g->given.corners, 3 * (size_t)g->given.triangle_count * sizeof(int32_t), &family);
    absorb(g->tetrahedra, 4 * (size_t)g->tetrahedron_count * sizeof(int32_t), &family);
    absorb(&g->flipped, sizeof g->flipped, &family); /* it decides a warning */
    if (g->reference)
        absorb(g->reference, (size_t)g->atom_count * sizeof *g->reference, &family);
    if (plan->model->uses_elements && g->atomic_numbers)
        absorb(g->atomic_numbers, (size_t)g->atom_count * sizeof(int), &family);
    whole = family;
    json_auto_t *costly = json_copy(plan->parameters);
    for (const char *const *name = plan->model->cheap_parameters; *name; name++)
        json_object_del(costly, *name);
    char own[FAMILY_LENGTH + 1], lineage[FAMILY_LENGTH + 1];
    bool ok = costly && finish(&family, costly, key->family) &&
              finish(&whole, plan->parameters, own) &&
              (!g->reference || hash_lineage(g, costly, lineage));
    if (!ok)
        return OUT_OF_MEMORY(err);
    memcpy(key->id, own, ID_LENGTH - FAMILY_HINT);
    memcpy(key->id + ID_LENGTH - FAMILY_HINT, g->reference ? lineage : key->family, FAMILY_HINT);
    key->id[ID_LENGTH] = 0;
    return true;
}

bool id_is_valid(const char *text) {
    return strspn(text, "0123456789abcdef") == ID_LENGTH && !text[ID_LENGTH];
}

bool ids_are_related(const char *one, const char *other) {
    return memcmp(one + ID_LENGTH - FAMILY_HINT, other + ID_LENGTH - FAMILY_HINT, FAMILY_HINT) == 0;
}
