/* The calls that only PCM has. */
#include "client/lib/transfer.h"
#include "common/formats/json_arrays.h"

wavecut_status wavecut_pcm_solve(wavecut_operator *op, size_t batch, size_t length,
                                 const double *potential, double *charges, double *energies) {
    if (op && potential == charges)
        return client_fail(op->client, WAVECUT_BAD_INPUT,
                           "potential and charges must be two arrays");
    wavecut_status status = wavecut_solve(op, batch, length, potential, charges);
    for (size_t k = 0; status == WAVECUT_OK && op && energies && k < batch; k++) {
        energies[k] = op->nonelectrostatic_energy;
        for (size_t i = k * length; i < (k + 1) * length; i++)
            energies[k] += charges[i] * potential[i] / 2;
    }
    return status;
}

/* Prints and releases `request`, which is NULL if it could not be made. */
static char *request_text(wavecut_client *c, json_t *request, const char *arrays) {
    char *text = json_dumps(request, JSON_COMPACT);
    json_decref(request);
    if (!text)
        client_fail(c, WAVECUT_BAD_INPUT, "%s must be given, and hold only finite numbers", arrays);
    return text;
}

wavecut_status wavecut_reaction_potential(wavecut_operator *op, size_t length,
                                          const double *charges, size_t count,
                                          const double *positions, double *potential) {
    wavecut_status status = check_length(op, length);
    if (status != WAVECUT_OK || count == 0)
        return status;
    char *body = request_text(
        op->client, json_pack("{so}", "charges", json_numbers(charges, length)), "charges");
    const wavecut_array listed = {2, {count, 3}, positions};
    status =
        body ? fetch_numbers(op, "potential", body, &listed, count, potential) : WAVECUT_BAD_INPUT;
    free(body);
    return status;
}

/* Copies a JSON list of `count` numbers. */
static bool copy_numbers(const json_t *list, size_t count, double *to) {
    for (size_t i = 0; to && i < count; i++)
        to[i] = json_number_at(list, i);
    return json_array_size(list) == count;
}

wavecut_status wavecut_pcm_gradient(wavecut_operator *op, size_t length, const double *potential,
                                    const double *field, size_t atoms, double *gradient,
                                    double *charges, double *energy) {
    wavecut_status status = check_length(op, length);
    if (status != WAVECUT_OK)
        return status;
    if (!gradient || (op->atom_count && atoms != op->atom_count))
        return client_fail(op->client, WAVECUT_BAD_INPUT,
                           "the gradient must have room for the molecule's %zu atoms",
                           op->atom_count);
    char *body = request_text(op->client,
                              json_pack("{soso}", "potential", json_numbers(potential, length),
                                        "field", json_rows(field, length, 3)),
                              "potential and field");
    const char *text = NULL;
    status = body ? wavecut_call(op, "gradient", body, &text) : WAVECUT_BAD_INPUT;
    free(body);
    if (status != WAVECUT_OK)
        return status;
    json_auto_t *reply = json_loads(text, 0, NULL);
    bool whole = copy_numbers(json_object_get(reply, "charges"), length, charges);
    for (size_t i = 0; i < atoms; i++)
        whole &= copy_numbers(json_array_get(json_object_get(reply, "gradient"), i), 3,
                              gradient + 3 * i);
    if (energy)
        *energy = json_number_of(reply, "energy");
    client_note_warnings(op->client, reply);
    return whole ? WAVECUT_OK
                 : client_fail(op->client, WAVECUT_FAILED, "the server's reply is not a gradient");
}

/* `reference` is NULL, or points to the caller's argument. */
static wavecut_status create(wavecut_client *client, size_t atoms, const double *positions,
                             const double *const *reference, const double *radii, const char *units,
                             double epsilon, const char *options, wavecut_operator **op) {
    *op = NULL;
    if (!client)
        return WAVECUT_BAD_INPUT;
    json_error_t cause;
    json_auto_t *more = json_loads(options && *options ? options : "{}", 0, &cause);
    if (!json_is_object(more))
        return client_fail(client, WAVECUT_BAD_INPUT, "the options must be a JSON object: %s",
                           cause.text);
    json_t *request =
        json_pack("{sssos{sssssoso}}", "model", "pcm", "epsilon",
                  epsilon == INFINITY ? json_string("inf") : json_real(epsilon), "geometry", "type",
                  "molecule", "units", units, "positions", json_rows(positions, atoms, 3), "radii",
                  radii ? json_numbers(radii, atoms) : json_null());
    if (reference && json_object_set_new(json_object_get(request, "geometry"), "reference",
                                         json_rows(*reference, atoms, 3)) != 0) {
        json_decref(request);
        request = NULL;
    }
    if (json_object_get(more, "solvent"))
        json_object_del(request, "epsilon");
    json_object_update_recursive(request, more);
    char *text = request_text(client, request,
                              reference ? "positions, reference, radii, units and epsilon"
                                        : "positions, radii, units and epsilon");
    wavecut_status status = text ? wavecut_create(client, text, op) : WAVECUT_BAD_INPUT;
    free(text);
    return status;
}

wavecut_status wavecut_create_pcm(wavecut_client *client, size_t atoms, const double *positions,
                                  const double *radii, const char *units, double epsilon,
                                  const char *options, wavecut_operator **op) {
    return create(client, atoms, positions, NULL, radii, units, epsilon, options, op);
}

wavecut_status wavecut_create_pcm_carried(wavecut_client *client, size_t atoms,
                                          const double *positions, const double *reference,
                                          const double *radii, const char *units, double epsilon,
                                          const char *options, wavecut_operator **op) {
    return create(client, atoms, positions, &reference, radii, units, epsilon, options, op);
}
