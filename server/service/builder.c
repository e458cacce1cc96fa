#include "server/service/builder.h"

#include "server/models/table.h"
#include "server/service/store/files.h"
#include "server/service/store/publishing.h"

json_t *descriptor_create(const blueprint *plan, const char *id) {
    return json_pack("{sssssssfsnsnsOsnsis{sfsfsfsfsf}s[]s{}}", "id", id, "model",
                     plan->model->name, "state", "queued", "progress", 0.0, "unknowns", "points",
                     "parameters", plan->parameters, "area", "bytes", 0, "seconds", "mesh", 0.0,
                     "assemble", 0.0, "order", 0.0, "factor", 0.0, "total", 0.0, "warnings",
                     "matrices");
}

bool submission_read(submission *s, const buffer *request, error *err) {
    blueprint plan;
    operator_key key;
    if (!blueprint_parse(&plan, request->data, request->size, err))
        return false;
    bool ok = key_compute(&plan, &key, err);
    *s = (submission){ok ? descriptor_create(&plan, key.id) : NULL, "", plan.is_small};
    memcpy(s->id, key.id, sizeof s->id);
    blueprint_release(&plan);
    return ok && (s->descriptor || OUT_OF_MEMORY(err));
}

static bool is_of_family(const store *s, const char *id, const operator_key *key) {
    auto_buffer family = {0};
    error ignored;
    return store_read(s, id, "family", &family, &ignored) && strcmp(family.data, key->family) == 0;
}

/* Maps the stored operator of the same family that has most to give. */
static bool find_donor(const store *s, const operator_key *key, mapped_file *donor) {
    auto_buffer files = {0};
    store_list_related(s, key->id, &files);
    const stored_file *best = NULL;
    for (size_t i = 0; i < BUFFER_COUNT(&files, stored_file); i++) {
        const stored_file *file = &BUFFER_ITEMS(&files, stored_file)[i];
        if ((!best || file->bytes > best->bytes) && is_of_family(s, file->id, key))
            best = file;
    }
    error ignored;
    bool found = best && store_map(s, best->id, donor, &ignored);
    return found && sections_find(&donor->parts, "mesh", "vertices");
}

static bool donor_is_intact(const store *s, const mapped_file *donor, error *err) {
    const char *id = json_string_value(json_object_get(donor->descriptor, "id"));
    return !id || mapped_file_is_intact(s, id, donor) ||
           FAIL(err, ERROR_BUSY,
                "the file of operator %s was cut short while this one was built from it", id);
}

/* An optimisation makes an operator at each step and never returns to it, so only the last few of a
 * lineage stay. Those used a moment ago may be other clients', as in parallel finite differences.
 */
static void make_room_in_lineage(const store *s, const char *id) {
    enum { ALWAYS_KEPT = 4, MOST_KEPT = 64 };
    const double a_moment = 30; /* seconds */
    auto_buffer files = {0};
    store_list_related(s, id, &files);
    const size_t count = BUFFER_COUNT(&files, stored_file);
    for (size_t i = 0; i + ALWAYS_KEPT <= count; i++) {
        const stored_file *file = &BUFFER_ITEMS(&files, stored_file)[i];
        if (file->idle > a_moment || i + MOST_KEPT <= count)
            store_remove(s, file->id);
    }
}

typedef struct {
    const job *outer;
    int claim;
    json_t *descriptor;
    bool lost_warning;
} listener;

static void pass_progress(void *context, const char *phase, double fraction) {
    const listener *l = context;
    claim_renew(l->claim);
    job_progress(l->outer, phase, fraction);
}

static void keep_warning(void *context, const char *text) {
    listener *l = context;
    l->lost_warning |= !warning_add(l->descriptor, text);
}

static bool record_times(const construction *c, double total) {
    static const char *const names[] = {"mesh", "assemble", "order", "factor", "total"};
    json_t *seconds = json_object_get(c->facts, "seconds");
    bool ok = true;
    for (int phase = 0; phase <= PHASES; phase++) {
        double value = phase < PHASES ? c->seconds[phase] : total;
        ok &= !json_object_set_new(seconds, names[phase], json_real(round(value * 1e6) / 1e6));
    }
    return ok;
}

/* The request goes first, so that it outlives a truncation. */
static bool write_operator(const store *s, construction *c, const operator_key *key,
                           const buffer *request, uint64_t disk_limit, error *err) {
    char *text = json_dumps(c->facts, JSON_COMPACT);
    if (!text)
        return OUT_OF_MEMORY(err);
    sections all = {0};
    sections_add(&all, "operator", "request", request->data, request->size);
    sections_add(&all, "operator", "descriptor", text, strlen(text));
    sections_add(&all, "operator", "family", key->family, FAMILY_LENGTH);
    if (c->fill != FILL_DENSE)
        sections_append(&all, &c->parts, 0);
    bool ok =
        !all.overflowed || FAIL(err, ERROR_SYSTEM, "the operator has too many parts for a file");
    uint64_t size = factor_file_size(&all);
    if (ok && size > disk_limit)
        ok = FAIL(err, ERROR_LIMIT,
                  "this operator takes %.1f MiB on disk and the budget is %.1f MiB; use fewer "
                  "elements or `accuracy` \"fast\", or raise the daemon's --disk",
                  (double)size / 0x1p20, (double)disk_limit / 0x1p20);
    if (ok && c->plan->geometry.reference)
        make_room_in_lineage(s, key->id);
    ok = ok && publish_operator(s, key->id, &all, c->work, err);
    free(text);
    return ok;
}

static bool construct(const store *s, const blueprint *plan, const operator_key *key,
                      const buffer *request, int claim, const job *outer, build_order *order,
                      error *err) {
    double start = clock_seconds();
    construction c = {
        .plan = plan, .facts = descriptor_create(plan, key->id), .meshes = order->meshes};
    if (!c.facts)
        return OUT_OF_MEMORY(err);
    listener heard = {outer, claim, c.facts, false};
    job work = *outer;
    work.on_progress = pass_progress;
    work.on_warning = keep_warning;
    work.context = &heard;
    c.work = &work;
    mapped_file donor = {0};
    if (!order->meshes && find_donor(s, key, &donor)) {
        c.donor = &donor.parts;
        c.donor_descriptor = donor.descriptor;
    }
    bool ok =
        construction_run(&c, err) &&
        ((!heard.lost_warning && record_times(&c, clock_seconds() - start)) || OUT_OF_MEMORY(err));
    if (ok)
        job_progress(outer, "store", 0.95);
    ok = donor_is_intact(s, &donor, err) && ok &&
         (!order->built || write_operator(s, &c, key, request, order->disk_limit, err));
    if (ok && !(ok = donor_is_intact(s, &donor, err))) /* the write copies from it */
        store_remove(s, key->id);
    mapped_file_release(&donor);
    order->parts = c.parts;
    order->carried = c.carried;
    pool_merge(&order->memory, &c.memory);
    json_decref(c.facts);
    return ok;
}

bool build_into_store(const store *s, const char *id, const buffer *request, const job *work,
                      build_order *order, error *err) {
    blueprint plan;
    operator_key key;
    if (!blueprint_parse(&plan, request->data, request->size, err))
        return false;
    bool ok =
        key_compute(&plan, &key, err) &&
        (strcmp(key.id, id) == 0 ||
         FAIL(err, ERROR_NO_OPERATOR,
              "operator %s has to be built again, but an earlier method made it; create it again",
              id));
    int claim = ok && !order->meshes ? claim_take(s, id) : -1;
    struct stat status;
    order->built = ok && !store_status(s, id, &status);
    ok = ok && (!(order->built || order->meshes) ||
                construct(s, &plan, &key, request, claim, work, order, err));
    claim_release(s, id, claim);
    pool_merge(&order->memory, &plan.memory);
    blueprint_release(&plan);
    return ok;
}
