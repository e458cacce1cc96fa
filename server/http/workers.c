/* Threads for the steps of requests, made as they are needed, so that no step waits for another. A
 * thread that has given way to others cannot get its priority back, and ends with its step. libuv's
 * own pool can do neither. */
#include "server/http/state.h"

static void *work(void *argument) {
    workers *w = argument;
    pthread_mutex_lock(&w->lock);
    while (!w->ending) {
        task *t = STAILQ_FIRST(&w->waiting);
        if (!t) {
            pthread_cond_wait(&w->wake, &w->lock);
            continue;
        }
        STAILQ_REMOVE_HEAD(&w->waiting, link);
        pthread_mutex_unlock(&w->lock);
        t->run(t->context);
        pthread_mutex_lock(&w->lock);
        STAILQ_INSERT_TAIL(&w->finished, t, link);
        uv_async_send(&w->done);
        bool spare = w->idle >= w->most_idle || job_has_given_way();
        if (spare && w->idle >= 0)
            break;
        w->idle++;
    }
    w->threads--;
    pthread_cond_signal(&w->gone);
    pthread_mutex_unlock(&w->lock);
    return NULL;
}

static void on_done(uv_async_t *handle) {
    workers *w = handle->data;
    for (;;) {
        pthread_mutex_lock(&w->lock);
        task *t = STAILQ_FIRST(&w->finished);
        if (t)
            STAILQ_REMOVE_HEAD(&w->finished, link);
        pthread_mutex_unlock(&w->lock);
        if (!t)
            return;
        t->after(t->context);
    }
}

void workers_open(workers *w, uv_loop_t *loop, int most_idle) {
    *w = (workers){PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, PTHREAD_COND_INITIALIZER,
                   .most_idle = most_idle};
    STAILQ_INIT(&w->waiting);
    STAILQ_INIT(&w->finished);
    uv_async_init(loop, &w->done, on_done);
    w->done.data = w;
}

bool workers_submit(workers *w, task *t) {
    pthread_mutex_lock(&w->lock);
    pthread_t thread;
    if (w->idle <= 0 && pthread_create(&thread, NULL, work, w) == 0) {
        pthread_detach(thread);
        w->threads++;
        w->idle++;
    }
    bool taken = w->threads > 0;
    if (taken) {
        STAILQ_INSERT_TAIL(&w->waiting, t, link);
        w->idle--;
    }
    pthread_mutex_unlock(&w->lock);
    pthread_cond_signal(&w->wake);
    return taken;
}

void workers_close(workers *w) {
    pthread_mutex_lock(&w->lock);
    w->ending = true;
    pthread_cond_broadcast(&w->wake);
    while (w->threads)
        pthread_cond_wait(&w->gone, &w->lock);
    pthread_mutex_unlock(&w->lock);
    uv_close((uv_handle_t *)&w->done, NULL);
}
