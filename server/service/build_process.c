#include "server/service/build_process.h"

#include "common/machine.h"

struct build_process {
    uv_process_t process;
    uv_pipe_t input, output;
    uv_write_t write;
    int open_handles;
    bool running, succeeded, explained;
    build_outcome outcome;
    char line[4096];
    size_t used;
    build_listener listener;
};

static void on_closed(uv_handle_t *handle) {
    build_process *p = handle->data;
    if (--p->open_handles > 0)
        return;
    if (p->succeeded)
        p->outcome.failure.kind = ERROR_NONE;
    p->listener.on_end(p->listener.context, &p->outcome);
    free(p);
}

static void on_exited(uv_process_t *process, int64_t status, int signal) {
    build_process *p = process->data;
    p->running = false;
    if (p->explained)
        ;
    else if (signal == SIGKILL)
        error_set(&p->outcome.failure, ERROR_MEMORY, NULL,
                  "the builder was killed by signal 9, most likely for running out of memory");
    else if (signal)
        error_set(&p->outcome.failure, ERROR_SYSTEM, NULL,
                  "the builder was killed by signal %d (%s)", signal, strsignal(signal));
    else
        error_set(&p->outcome.failure, ERROR_SYSTEM, NULL, "the builder stopped with status %d",
                  (int)status);
    uv_close((uv_handle_t *)process, on_closed);
}

static void on_written(uv_write_t *write, int status) {
    (void)status; /* a builder that stopped reading says why, or its exit does */
    uv_close((uv_handle_t *)write->handle, on_closed);
}

static void take_line(build_process *p, const char *text, size_t length) {
    json_auto_t *line = json_loadb(text, length, 0, NULL);
    const char *phase, *detail, *pointer, *fields;
    double fraction;
    int number;
    if (json_unpack(line, "{sssF}", "phase", &phase, "progress", &fraction) == 0) {
        p->listener.on_progress(p->listener.context, phase, fraction);
    } else if (json_unpack(line, "{sbsI}", "built", &number, "peak_bytes",
                           &p->outcome.peak_bytes) == 0) {
        p->succeeded = true;
        p->outcome.built = number;
    } else if (!json_unpack(line, "{sissssss}", "kind", &number, "detail", &detail, "pointer",
                            &pointer, "fields", &fields) &&
               number > ERROR_NONE && number < ERROR_KINDS) {
        error_set(&p->outcome.failure, (error_kind)number, pointer, "%s", detail);
        snprintf(p->outcome.failure.fields, NAMES_SIZE, "%s", fields);
        p->explained = true;
    }
}

static void on_allocate(uv_handle_t *handle, size_t suggested, uv_buf_t *out) {
    (void)suggested;
    build_process *p = handle->data;
    if (p->used == sizeof p->line)
        p->used = 0;
    *out = uv_buf_init(p->line + p->used, (unsigned)(sizeof p->line - p->used));
}

static void on_read(uv_stream_t *stream, ssize_t count, const uv_buf_t *filled) {
    (void)filled;
    build_process *p = stream->data;
    if (count < 0) {
        uv_close((uv_handle_t *)stream, on_closed);
        return;
    }
    p->used += (size_t)count;
    for (char *end; (end = memchr(p->line, '\n', p->used));) {
        take_line(p, p->line, (size_t)(end - p->line));
        p->used -= (size_t)(end + 1 - p->line);
        memmove(p->line, end + 1, p->used);
    }
}

static int spawn(build_process *p, uv_loop_t *loop, const service_options *o, const char *id) {
    char numbers[4][24];
    const uint64_t values[4] = {(uint64_t)o->threads, o->memory, o->largest_file,
                                (uint64_t)getpid()};
    for (int i = 0; i < 4; i++)
        snprintf(numbers[i], sizeof numbers[i], "%llu", (unsigned long long)values[i]);
    char *arguments[BUILDER_ARGUMENTS + 1] = {
        "wavecutd", BUILDER_FLAG, (char *)o->store_path,
        (char *)id, numbers[0],   numbers[1],
        numbers[2], numbers[3],   o->shared_store ? "shared" : "own"};
    uv_stdio_container_t streams[3] = {
        {UV_CREATE_PIPE | UV_READABLE_PIPE, {.stream = (uv_stream_t *)&p->input}},
        {UV_CREATE_PIPE | UV_WRITABLE_PIPE, {.stream = (uv_stream_t *)&p->output}},
        {UV_INHERIT_FD, {.fd = STDERR_FILENO}}};
    /* The link names the running program even after an upgrade has replaced its file. Detached, the
     * builder does not get the terminal's Ctrl-C. */
    uv_process_options_t how = {.exit_cb = on_exited,
                                .file = "/proc/self/exe",
                                .args = arguments,
                                .flags = UV_PROCESS_DETACHED,
                                .stdio_count = 3,
                                .stdio = streams};
    return uv_spawn(loop, &p->process, &how);
}

build_process *build_process_start(uv_loop_t *loop, const service_options *options, const char *id,
                                   const buffer *request, build_listener listener) {
    build_process *p = calloc(1, sizeof *p);
    if (!p)
        return NULL;
    p->listener = listener;
    p->open_handles = 3;
    uv_pipe_init(loop, &p->input, 0);
    uv_pipe_init(loop, &p->output, 0);
    int status = spawn(p, loop, options, id);
    p->process.data = p->input.data = p->output.data = p;
    p->running = status == 0;
    if (!p->running) {
        error_set(&p->outcome.failure, ERROR_BUSY, NULL, "the builder did not start: %s",
                  uv_strerror(status));
        uv_close((uv_handle_t *)&p->process, on_closed);
    }
    uv_buf_t bytes = {.base = request->data, .len = request->size};
    if (!p->running || uv_write(&p->write, (uv_stream_t *)&p->input, &bytes, 1, on_written) != 0)
        uv_close((uv_handle_t *)&p->input, on_closed);
    if (!p->running || uv_read_start((uv_stream_t *)&p->output, on_allocate, on_read) != 0)
        uv_close((uv_handle_t *)&p->output, on_closed);
    return p;
}

void build_process_kill(build_process *p) {
    if (p->running)
        uv_process_kill(&p->process, SIGKILL);
}

uint64_t build_process_memory(const build_process *p) {
    return p->running ? private_memory(p->process.pid) : 0;
}
