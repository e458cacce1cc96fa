/* Starts the daemon, or one of its builders. */
#include <sodium.h>
#include <sys/resource.h>

#include "common/machine.h"
#include "common/version.h"
#include "server/algebra/blas/blas.h"
#include "server/algebra/simd_level.h"
#include "server/options.h"

typedef struct {
    uv_loop_t loop;
    uv_signal_t signals[2];
    uv_poll_t input;
    listener listener;
    service service;
    http_server http;
} daemon_state;

static void on_signal(uv_signal_t *handle, int number) {
    (void)number;
    http_server_drain(handle->data);
}

static void on_input(uv_poll_t *handle, int status, int events) {
    (void)status, (void)events;
    char ignored[256];
    if (read(STDIN_FILENO, ignored, sizeof ignored) > 0)
        return;
    uv_poll_stop(handle);
    http_server *h = handle->data;
    h->options.drain_seconds = 0; /* whoever could be waiting has gone */
    http_server_drain(h);
}

/* These handles do not keep the loop running. */
static bool watch_for_stop(daemon_state *d, bool until_eof, error *err) {
    const int numbers[2] = {SIGTERM, SIGINT};
    for (int i = 0; i < 2; i++) {
        uv_signal_init(&d->loop, &d->signals[i]);
        d->signals[i].data = &d->http;
        uv_signal_start(&d->signals[i], on_signal, numbers[i]);
        uv_unref((uv_handle_t *)&d->signals[i]);
    }
    if (!until_eof)
        return true;
    if (uv_poll_init(&d->loop, &d->input, STDIN_FILENO) != 0)
        return INVALID(err, NULL, "--until-eof needs a pipe or a terminal on standard input");
    d->input.data = &d->http;
    uv_poll_start(&d->input, UV_READABLE | UV_DISCONNECT, on_input);
    uv_unref((uv_handle_t *)&d->input);
    return true;
}

static void close_handle(uv_handle_t *handle, void *unused) {
    (void)unused;
    if (!uv_is_closing(handle))
        uv_close(handle, NULL);
}

static void prepare_process(const options *o) {
    signal(SIGPIPE, SIG_IGN);
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = MAX(files.rlim_cur, MIN(files.rlim_max, 4096));
        setrlimit(RLIMIT_NOFILE, &files);
    }
    json_object_seed(0);
    log_set_level(o->log_level);
}

static bool serve(daemon_state *d, const options *o, error *err) {
    if (!service_open(&d->service, &d->loop, &o->service, err))
        return false;
    d->service.options.patience = o->http.timeout;
    choose_budgets(&d->service, o->until_eof);
    supervisor_start(&d->service);
    bool ok = watch_for_stop(d, o->until_eof, err) &&
              http_server_start(&d->http, &d->service, &d->listener, &o->http, err);
    if (ok) {
        log_event(LOG_LEVEL_INFO, "started", "{sssissss}", "version", WAVECUT_VERSION, "threads",
                  d->service.options.threads, "simd", SIMD_LEVEL_NAMES[simd_chosen_level()], "blas",
                  blas_kernel_name());
        printf("listening on %s%s\n",
               *d->listener.unix_path ? ""
               : o->http.tls_key      ? "https://"
                                      : "http://",
               d->listener.address);
        fflush(stdout);
        uv_run(&d->loop, UV_RUN_DEFAULT);
    }
    service_close(&d->service);
    return ok;
}

static bool run(const options *o, error *err) {
    daemon_state d;
    prepare_process(o);
    if (!blas_reserve_room(err) || !blas_self_check(err) ||
        !listener_open(&d.listener, o->listen, o->http.token || o->http.no_auth, err))
        return false;
    bool ok = uv_loop_init(&d.loop) == 0 || FAIL(err, ERROR_SYSTEM, "the event loop did not start");
    if (ok) {
        ok = serve(&d, o, err);
        uv_walk(&d.loop, close_handle, NULL);
        uv_run(&d.loop, UV_RUN_DEFAULT);
        uv_loop_close(&d.loop);
    }
    listener_close(&d.listener);
    return ok;
}

int main(int argc, char **argv) {
    blas_prepare(argv);
    fit_threads_to_limits();
    if (sodium_init() < 0)
        return fputs("wavecutd: libsodium did not start\n", stderr), 1;
    if (argc == BUILDER_ARGUMENTS && strcmp(argv[1], BUILDER_FLAG) == 0)
        return builder_main(argv);
    ask_for_huge_heaps();
    options o;
    error err;
    bool ok = options_parse(&o, argc, argv, &err) && (o.finished || run(&o, &err));
    pool_release(&o.memory);
    if (ok)
        return 0;
    fprintf(stderr, "wavecutd: %s\n", err.detail);
    return err.kind == ERROR_INVALID ? 2 : 1;
}
