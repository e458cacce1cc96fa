/* Files in memory that survive being cut short. A read past the new end would raise SIGBUS; here it
 * gives zeros, and is remembered, so that the result can be thrown away. */
#include <sys/mman.h>

#include "server/service/store/files.h"

/* A slot is free while its start is NULL, and covers nothing while its size is 0. */
static struct slot {
    char *_Atomic start;
    atomic_size_t size;
    atomic_bool faulted;
} slots[MOST_MAPPINGS];

static size_t page_size;
static struct sigaction earlier;

static void on_bus_error(int number, siginfo_t *about, void *unused) {
    (void)unused;
    for (struct slot *s = slots; about->si_code > 0 && s < slots + MOST_MAPPINGS; s++) {
        char *start = s->start;
        size_t size = s->size, offset = (uintptr_t)about->si_addr - (uintptr_t)start;
        if (!start || offset >= size)
            continue;
        s->faulted = true;
        offset -= offset % page_size;
        if (mmap(start + offset, size - offset, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED,
                 -1, 0) != MAP_FAILED)
            return;
    }
    sigaction(number, &earlier, NULL);
    raise(number);
}

static void catch_bus_errors(void) {
    page_size = (size_t)sysconf(_SC_PAGESIZE);
    sigaction(SIGBUS, &(struct sigaction){.sa_sigaction = on_bus_error, .sa_flags = SA_SIGINFO},
              &earlier);
}

static struct slot *slot_of(const void *bytes) {
    struct slot *s = slots;
    while (s->start != bytes)
        s++;
    return s;
}

void *mapping_open(int descriptor, size_t size) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, catch_bus_errors);
    char *bytes = mmap(NULL, size, PROT_READ, MAP_SHARED | MAP_POPULATE, descriptor, 0);
    if (bytes == MAP_FAILED)
        return NULL;
    for (struct slot *s = slots; s < slots + MOST_MAPPINGS; s++) {
        char *vacant = NULL;
        if (atomic_compare_exchange_strong(&s->start, &vacant, bytes)) {
            s->faulted = false;
            s->size = size;
            return bytes;
        }
    }
    munmap(bytes, size);
    return NULL;
}

void mapping_close(void *bytes, size_t size) {
    struct slot *s = slot_of(bytes);
    s->size = 0;
    s->start = NULL;
    munmap(bytes, size);
}

bool mapping_has_faulted(const void *bytes) {
    return slot_of(bytes)->faulted;
}
