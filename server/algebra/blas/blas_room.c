/* OpenBLAS maps a large buffer for each call that is under way, and tries for ever if it gets none.
 * So under a limit on the address space a few are mapped at the start, and calls take turns. */
#include <dlfcn.h>
#include <semaphore.h>

#include "common/machine.h"
#include "common/numbers.h"
#include "server/algebra/blas/blas.h"

/* OpenBLAS calls these in place of its own. */
#define FOR_LIBRARIES __attribute__((visibility("default")))

static const double BUFFER_BYTES = 136 << 20, ROOM_PER_BUFFER = 1 << 30;
enum { MOST_BUFFERS = 32 };

void *blas_memory_alloc(int position);
void blas_memory_free(void *buffer);

static void *(*take)(int);
static void (*give_back)(void *);
static pthread_once_t found = PTHREAD_ONCE_INIT;

static bool limited;
static sem_t vacant;
static _Thread_local int held;

static void find_routines(void) {
    take = dlsym(RTLD_NEXT, "blas_memory_alloc");
    give_back = dlsym(RTLD_NEXT, "blas_memory_free");
}

FOR_LIBRARIES void *blas_memory_alloc(int position) {
    pthread_once(&found, find_routines);
    if (limited && held++ == 0)
        while (sem_wait(&vacant) != 0)
            ;
    return take(position);
}

FOR_LIBRARIES void blas_memory_free(void *buffer) {
    give_back(buffer);
    if (limited && --held == 0)
        sem_post(&vacant);
}

bool blas_reserve_room(error *err) {
    const double room = address_space_left();
    pthread_once(&found, find_routines);
    if (isinf(room) || !take)
        return true;
    if (room < 2 * BUFFER_BYTES)
        return FAIL(err, ERROR_SYSTEM,
                    "the limit on the address space (ulimit -v) is too low by %.0f MiB",
                    ceil((2 * BUFFER_BYTES - room) / 0x1p20));
    void *buffers[MOST_BUFFERS];
    const int count = (int)clamp(room / ROOM_PER_BUFFER, 1, MOST_BUFFERS);
    for (int i = 0; i < count; i++)
        buffers[i] = take(0);
    for (int i = 0; i < count; i++)
        give_back(buffers[i]);
    limited = sem_init(&vacant, 0, (unsigned)count) == 0;
    return true;
}
