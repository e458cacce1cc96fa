/* Keeps the service within its memory and disk, by evicting the least recently used operators that
 * nobody holds. */
#include "common/machine.h"
#include "common/memory_gate.h"
#include "server/service/lifecycle.h"
#include "server/service/log.h"
#include "server/service/store/files.h"

/* Failures stay listed, for clients that poll, until there are more than this. */
enum { MOST_FAILURES = 256 };
/* Likewise for retired operators, of which only the request is kept. */
enum { MOST_RETIRED = 256, LARGEST_RETIRED_REQUEST = 256 << 10 };

enum { MOST_NEW_DENSE_BYTES = 64 << 20 };
/* Small files never fill the budget of the disk, but make each look at the store slower. */
enum { MOST_SMALL_FILES = 4096 };

uint64_t private_budget(const service *s) {
    const uint64_t least = 100 << 20; /* the programs need some of it to run at all */
    return MAX(s->options.memory, least);
}

/* For an entry that nobody holds, and whose file has gone or may soon. */
static void retire(entry *e) {
    const section *request = sections_find(&e->file.parts, "operator", "request");
    bool carried = json_object_get(e->descriptor, "distortion");
    if (!carried || !request || request->bytes > LARGEST_RETIRED_REQUEST ||
        !buffer_append(&e->request, request->data, request->bytes)) {
        entry_unlist(e);
        return;
    }
    entry_unmap(e);
    e->state = ENTRY_RETIRED;
    e->built = false;
    e->progress = 0;
}

/* Dense operators are quick to make again, and a step never returns to an earlier one. So few stay,
 * and the next gets memory that is still warm. One that had to be made again stays longer. */
static void limit_dense_operators(service *s) {
    const uint64_t most = private_budget(s) / 4;
    uint64_t bytes = 0;
    int count = 0;
    for (entry *e = TAILQ_LAST(&s->entries, entry_list), *earlier; e; e = earlier) {
        earlier = TAILQ_PREV(e, entry_list, link);
        if (e->state != ENTRY_MAPPED || !e->made.parts.count)
            continue;
        bytes += entry_private_bytes(e);
        if (++count > 2 && !e->holders &&
            bytes > (e->built ? MIN(most, MOST_NEW_DENSE_BYTES) : most))
            retire(e);
    }
}

static void enforce_memory_budget(service *s) {
    limit_dense_operators(s);
    const int most_files = MOST_MAPPINGS / 2;
    uint64_t mapped = 0;
    int failures = 0, files = 0;
    entry *e;
    TAILQ_FOREACH (e, &s->entries, link) {
        mapped += e->state == ENTRY_MAPPED ? (uint64_t)e->file.status.st_size : 0;
        files += e->state == ENTRY_MAPPED;
        failures += e->state == ENTRY_FAILED;
    }
    e = TAILQ_FIRST(&s->entries);
    for (entry *next; e; e = next) {
        bool crowded = mapped > s->options.memory || files > most_files;
        if (!crowded && failures <= MOST_FAILURES)
            break;
        next = TAILQ_NEXT(e, link);
        if (e->state == ENTRY_MAPPED && !e->holders && crowded) {
            files--;
            mapped -= (uint64_t)e->file.status.st_size;
            s->counters.evictions++;
            entry_unlist(e);
        } else if (e->state == ENTRY_FAILED && failures > MOST_FAILURES) {
            failures--;
            entry_unlist(e);
        }
    }
}

void entry_release(entry *e) {
    service *s = e->owner;
    e->holders--;
    if (e->state == ENTRY_STORED && !e->holders)
        entry_unlist(e);
    else
        entry_free_if_unused(e);
    enforce_memory_budget(s);
}

void release_vanished(service *s, const char *kin) {
    struct stat status;
    int retired = 0;
    for (entry *e = TAILQ_LAST(&s->entries, entry_list), *earlier; e; e = earlier) {
        earlier = TAILQ_PREV(e, entry_list, link);
        if (e->state == ENTRY_RETIRED && ++retired > MOST_RETIRED)
            entry_unlist(e);
        else if (e->state == ENTRY_MAPPED && !e->holders && (!kin || ids_are_related(e->id, kin)) &&
                 !store_status(&s->store, e->id, &status))
            retire(e);
    }
}

bool shed_idle_operators(service *s) {
    bool any = false;
    for (entry *e = TAILQ_FIRST(&s->entries), *next; e; e = next) {
        next = TAILQ_NEXT(e, link);
        if (e->state != ENTRY_MAPPED || e->holders)
            continue;
        any = true;
        s->counters.evictions++;
        entry_unlist(e);
    }
    if (any)
        return_freed_memory();
    return any;
}

void evict_files(service *s, const buffer *files, uint64_t most_bytes) {
    uint64_t total = stored_bytes(files);
    const size_t count = BUFFER_COUNT(files, stored_file);
    for (size_t i = 0; i < count && (total > most_bytes || count - i > MOST_SMALL_FILES); i++) {
        const stored_file *file = &BUFFER_ITEMS(files, stored_file)[i];
        if (total <= most_bytes && file->bytes >= SMALL_FILE_BYTES)
            continue;
        entry *e = entry_listed(s, file->id);
        if ((e && e->holders) || !store_remove(&s->store, file->id))
            continue;
        if (e && e->state == ENTRY_MAPPED)
            retire(e);
        total -= file->bytes;
        s->counters.evictions++;
        log_event(LOG_LEVEL_INFO, "evicted", "{ss}", "operator", file->id);
    }
    s->store_bytes = total;
}

service_usage service_measure(const service *s, store_usage disk) {
    service_usage usage = {.stored = disk.files,
                           .stored_bytes = disk.bytes,
                           .private_bytes = private_memory(getpid())};
    const entry *e;
    TAILQ_FOREACH (e, &s->entries, link) {
        usage.queued += e->state == ENTRY_QUEUED;
        usage.building += e->state == ENTRY_BUILDING;
        usage.private_bytes += e->process ? build_process_memory(e->process) : 0;
        usage.mapped += e->state == ENTRY_MAPPED;
        usage.mapped_bytes += e->state == ENTRY_MAPPED ? (uint64_t)e->file.status.st_size : 0;
    }
    return usage;
}
