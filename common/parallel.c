/* The loops and teams of threads in job.h. */
#include "common/job.h"

typedef struct {
    job_step *step;
    void *context;
    size_t count, chunk;
    atomic_size_t next;
    atomic_int workers;
    atomic_bool failed;
    bool giving_way;
} loop;

static _Thread_local int worker;

int job_worker(void) {
    return worker;
}

static void *work(void *argument) {
    loop *l = argument;
    if (l->giving_way)
        job_give_way();
    const int in_outer_loop = worker;
    worker = atomic_fetch_add(&l->workers, 1);
    while (!atomic_load(&l->failed)) {
        size_t first = atomic_fetch_add(&l->next, l->chunk);
        if (first >= l->count)
            break;
        for (size_t i = first; i < first + l->chunk && i < l->count; i++)
            if (!l->step(l->context, i)) {
                atomic_store(&l->failed, true);
                break;
            }
    }
    worker = in_outer_loop;
    return NULL;
}

/* A sleeping thread can take longer to wake than a short loop lasts, so a team waits awake this
 * long. */
static const double AWAKE_SECONDS = 0.003;

typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t wake;
    loop *current;      /* open to helpers; NULL between loops */
    atomic_uint rounds; /* counts loops, and the end */
    atomic_int busy;    /* helpers inside the current loop */
    bool ending;
    pthread_t helpers[JOB_MAX_THREADS];
    int size;
} team;

static _Thread_local team *own_team;

static void *help(void *argument) {
    team *t = argument;
    for (unsigned seen = 0;;) {
        for (double until = clock_seconds() + AWAKE_SECONDS;
             atomic_load(&t->rounds) == seen && clock_seconds() < until;)
            sched_yield();
        pthread_mutex_lock(&t->lock);
        while (atomic_load(&t->rounds) == seen)
            pthread_cond_wait(&t->wake, &t->lock);
        seen = atomic_load(&t->rounds);
        loop *l = t->current;
        bool ending = t->ending;
        atomic_fetch_add(&t->busy, l != NULL);
        pthread_mutex_unlock(&t->lock);
        if (ending)
            return NULL;
        if (l) {
            work(l);
            atomic_fetch_sub(&t->busy, 1);
        }
    }
}

static void announce(team *t, loop *l, bool ending) {
    pthread_mutex_lock(&t->lock);
    t->current = l;
    t->ending = ending;
    if (l || ending) {
        atomic_fetch_add(&t->rounds, 1);
        pthread_cond_broadcast(&t->wake);
    }
    pthread_mutex_unlock(&t->lock);
}

bool job_with_team(const job *j, bool (*task)(void *context), void *context) {
    if (own_team || j->threads <= 1)
        return task(context);
    team t = {.lock = PTHREAD_MUTEX_INITIALIZER, .wake = PTHREAD_COND_INITIALIZER};
    while (t.size + 1 < j->threads && t.size < JOB_MAX_THREADS &&
           pthread_create(&t.helpers[t.size], NULL, help, &t) == 0)
        t.size++;
    own_team = &t;
    bool ok = task(context);
    own_team = NULL;
    announce(&t, NULL, true);
    while (t.size)
        pthread_join(t.helpers[--t.size], NULL);
    return ok;
}

static bool run_loop(void *context) {
    loop *l = context;
    team *t = own_team;
    own_team = NULL; /* a step that loops needs a team of its own */
    if (t)
        announce(t, l, false);
    work(l);
    if (t)
        announce(t, NULL, false);
    for (double until = clock_seconds() + AWAKE_SECONDS; t && atomic_load(&t->busy);)
        if (clock_seconds() < until)
            sched_yield();
        else
            nanosleep(&(struct timespec){0, 200000}, NULL);
    own_team = t;
    return !atomic_load(&l->failed);
}

bool job_for(const job *j, size_t count, job_step *step, void *context) {
    const size_t claims_per_thread = 512; /* enough to balance, too few to contend */
    size_t threads = j->threads > 1 ? (size_t)j->threads : 1;
    job_give_way_if_late(j);
    loop l = {.step = step, .context = context, .count = count, .giving_way = job_has_given_way()};
    l.chunk = 1 + count / (claims_per_thread * threads);
    if (threads > 1 && count > 1)
        return job_with_team(&(job){.threads = (int)(count < threads ? count : threads)}, run_loop,
                             &l);
    work(&l);
    return !atomic_load(&l.failed);
}
