/* Counters, and their Prometheus text. */
#include <inttypes.h>

#include "server/http/state.h"
#include "server/service/lifecycle.h"

static const double BUCKETS[METRIC_BUCKETS] = {0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 60};

void metrics_count(request_metrics *m, int route_index, unsigned status, double seconds) {
    int row = route_index + 1, slot = 0, bucket = 0;
    while (slot + 1 < METRIC_STATUSES && m->replies[row][slot].count &&
           m->replies[row][slot].status != status)
        slot++;
    m->replies[row][slot].status = status;
    m->replies[row][slot].count++;
    while (bucket < METRIC_BUCKETS && seconds > BUCKETS[bucket])
        bucket++;
    m->durations[row][bucket]++;
    m->seconds[row] += seconds;
}

static void announce(buffer *out, const char *name, const char *type, const char *help) {
    buffer_printf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

static void begin_sample(buffer *out, const char *name, const route *routes, int row) {
    buffer_printf(out, "%s{method=\"%s\",route=\"%s\"", name,
                  row ? routes[row - 1].method : "other", row ? routes[row - 1].pattern : "other");
}

static void print_requests(const request_metrics *m, const route *routes, buffer *out) {
    announce(out, "wavecut_requests_total", "counter",
             "Requests; status 0 if the client left first.");
    for (int row = 0; row < METRIC_ROUTES; row++)
        for (int slot = 0; slot < METRIC_STATUSES && m->replies[row][slot].count; slot++) {
            begin_sample(out, "wavecut_requests_total", routes, row);
            buffer_printf(out, ",status=\"%u\"} %" PRIu64 "\n", m->replies[row][slot].status,
                          m->replies[row][slot].count);
        }
    announce(out, "wavecut_request_duration_seconds", "histogram",
             "From headers to the last byte.");
    for (int row = 0; row < METRIC_ROUTES; row++) {
        if (!m->replies[row][0].count)
            continue;
        uint64_t total = 0;
        for (int bucket = 0; bucket <= METRIC_BUCKETS; bucket++) {
            total += m->durations[row][bucket];
            begin_sample(out, "wavecut_request_duration_seconds_bucket", routes, row);
            if (bucket < METRIC_BUCKETS)
                buffer_printf(out, ",le=\"%g\"} %" PRIu64 "\n", BUCKETS[bucket], total);
            else
                buffer_printf(out, ",le=\"+Inf\"} %" PRIu64 "\n", total);
        }
        begin_sample(out, "wavecut_request_duration_seconds_sum", routes, row);
        buffer_printf(out, "} %.6f\n", m->seconds[row]);
        begin_sample(out, "wavecut_request_duration_seconds_count", routes, row);
        buffer_printf(out, "} %" PRIu64 "\n", total);
    }
}

bool metrics_print(const request_metrics *m, const route *routes, const service *s,
                   store_usage disk, buffer *out) {
    const service_counters *c = &s->counters;
    service_usage usage = service_measure(s, disk);
    const struct {
        const char *name, *type, *help;
        double value;
    } plain[] = {
        {"wavecut_builds_total", "counter", "Operators built.", (double)c->builds},
        {"wavecut_failed_builds_total", "counter", "Builds that failed.", (double)c->failed_builds},
        {"wavecut_build_seconds_total", "counter", "Time in finished builds.", c->build_seconds},
        {"wavecut_cache_hits_total", "counter", "Creations that needed no new build.",
         (double)c->cache_hits},
        {"wavecut_evictions_total", "counter", "From memory or disk.", (double)c->evictions},
        {"wavecut_damaged_files_total", "counter", "Files discarded.", (double)c->damaged_files},
        {"wavecut_queued_builds", "gauge", "Builds waiting.", usage.queued},
        {"wavecut_running_builds", "gauge", "Builds running.", usage.building},
        {"wavecut_mapped_operators", "gauge", "Operators in memory.", usage.mapped},
        {"wavecut_stored_operators", "gauge", "Operators on disk.", usage.stored},
        {"wavecut_mapped_bytes", "gauge", "Size of those in memory.", (double)usage.mapped_bytes},
        {"wavecut_private_bytes", "gauge", "What --memory bounds.", (double)usage.private_bytes},
        {"wavecut_stored_bytes", "gauge", "Size of those on disk.", (double)usage.stored_bytes},
        {"wavecut_memory_budget_bytes", "gauge", "The --memory option.", (double)s->options.memory},
        {"wavecut_disk_budget_bytes", "gauge", "The --disk option.", (double)s->options.disk}};
    for (size_t i = 0; i < COUNT_OF(plain); i++) {
        announce(out, plain[i].name, plain[i].type, plain[i].help);
        buffer_printf(out, "%s %.15g\n", plain[i].name, plain[i].value);
    }
    print_requests(m, routes, out);
    return !out->failed;
}
