/* A builder's arguments, and the lines that it prints. */
#include <sys/prctl.h>

#include "common/machine.h"
#include "server/algebra/blas/blas.h"
#include "server/service/builder.h"

static void print_progress(void *context, const char *phase, double fraction) {
    (void)context;
    dprintf(STDOUT_FILENO, "{\"phase\":\"%s\",\"progress\":%.3f}\n", phase, fraction);
}

/* When memory runs out, the kernel should take a build, not the daemon. */
static void volunteer_for_oom(void) {
    int descriptor = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);
    if (descriptor >= 0) {
        dprintf(descriptor, "1000");
        close(descriptor);
    }
}

int builder_main(char **argv) {
    prctl(PR_SET_NAME, "wavecut-builder");
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != strtol(argv[7], NULL, 10) || !id_is_valid(argv[3]))
        return 2;
    volunteer_for_oom();
    signal(SIGXFSZ, SIG_IGN); /* a file size limit becomes a write error */
    job work = {.threads = (int)clamp(strtod(argv[4], NULL), 1, JOB_MAX_THREADS),
                .on_progress = print_progress,
                .memory_limit = strtoull(argv[5], NULL, 10)};
    keep_freed_memory(work.memory_limit, 1);
    error err;
    store s;
    auto_buffer request = {0};
    build_order order = {.disk_limit = strtoull(argv[6], NULL, 10)};
    bool ok = blas_reserve_room(&err) &&
              (buffer_read_all(&request, STDIN_FILENO) || OUT_OF_MEMORY(&err)) &&
              store_open(&s, argv[2], strcmp(argv[8], "shared") == 0, &err) &&
              build_into_store(&s, argv[3], &request, &work, &order, &err);
    pool_release(&order.memory);
    json_auto_t *outcome =
        ok ? json_pack("{sbsI}", "built", order.built, "peak_bytes", (json_int_t)peak_memory())
           : json_pack("{sissssss}", "kind", (int)err.kind, "detail", err.detail, "pointer",
                       err.pointer, "fields", err.fields);
    json_dumpf(outcome, stdout, JSON_COMPACT);
    putchar('\n');
    return ok ? 0 : 1;
}
