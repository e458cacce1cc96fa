/* METIS seeds and draws from `rand`, and the dynamic linker gives it the program's own. This one
 * has the C library's sequence, but a state for each thread. */
#include "server/factor/dissection/metis_calls.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "server/algebra/blas/interpose.h"

_Static_assert(sizeof(idx_t) == sizeof(int32_t), "METIS must be built with 32-bit indices");

static _Thread_local struct random_data generator;
static _Thread_local int32_t generator_state[32];

FOR_LIBRARIES void srand(unsigned seed) {
    initstate_r(seed, (char *)generator_state, sizeof generator_state, &generator);
}

FOR_LIBRARIES int rand(void) {
    int32_t number;
    if (!generator.state)
        srand(1);
    random_r(&generator, &number);
    return number;
}

/* Held until METIS has been seen to use that generator, and whenever it sets signal handlers. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static atomic_bool reentrant;

bool metis_separate(metis_graph g, int tries, idx_t *side) {
    idx_t options[METIS_NOPTIONS], size;
    METIS_SetDefaultOptions(options);
    options[METIS_OPTION_NSEPS] = tries;
    bool alone = !atomic_load(&reentrant);
    if (alone)
        pthread_mutex_lock(&lock);
    generator.state = NULL;
    int status = METIS_ComputeVertexSeparator(&g.size, g.start, g.neighbours, g.weights, options,
                                              &size, side);
    if (alone) {
        atomic_store(&reentrant, generator.state != NULL);
        pthread_mutex_unlock(&lock);
    }
    return status == METIS_OK;
}

bool metis_order(metis_graph g, idx_t *order, idx_t *inverse) {
    pthread_mutex_lock(&lock);
    int status = METIS_NodeND(&g.size, g.start, g.neighbours, g.weights, NULL, order, inverse);
    pthread_mutex_unlock(&lock);
    return status == METIS_OK;
}
