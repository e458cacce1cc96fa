#include "client/cli/session.h"

#include <sys/ioctl.h>

#include "common/numbers.h"

const option CONNECTION_OPTIONS[] = {
    {"--server", TEXT, LOCAL, "URL", "the daemon (WAVECUT_SERVER; without it, a private one)"},
    {"--token-file", TEXT, LOCAL, "FILE", "its token (WAVECUT_TOKEN or WAVECUT_TOKEN_FILE)"},
    {"--store", TEXT, LOCAL, "DIR", "the private daemon's store (~/.cache/wavecut)"},
    {"--shared-store", SWITCH, LOCAL, "", "trust it though other users own it or can write there"},
    {"--threads", TEXT, LOCAL, "N", "the private daemon's threads (all cores)"},
    {0}};

const option GENERAL_OPTIONS[] = {{"--json", SWITCH, LOCAL, "", "print JSON"},
                                  {"--help", SWITCH, LOCAL, "", "print this text"},
                                  {0}};

const option OPERATOR_OPTIONS[] = {
    {"--accuracy", TEXT, REQUEST, "fast|normal|high", "(normal)"},
    {"--fill", TEXT, REQUEST, "exact|truncated|dense",
     "of the factor; dense is for small molecules"},
    {"--vanishing-moments", NUMBER, REQUEST, "N", "of the wavelets, 1 to 8"},
    {"--shape", TEXT, LOCAL, "sphere|disc|square|l-shape", "instead of a file"},
    {"--elements", NUMBER, GEOMETRY, "N", "triangles of a shape"},
    {"--grading", NUMBER, GEOMETRY, "G", "of a planar shape: 1 to 3, finer at the boundary (1)"},
    {"--refine", NUMBER, GEOMETRY, "N", "cut each triangle into four, N times"},
    {0}};

static volatile sig_atomic_t got_signal;

static void on_signal(int number) {
    got_signal = number;
}

/* The line must not reach the terminal's last column, or it wraps. */
void show_progress(const char *label, double fraction) {
    enum { WIDEST = 30, AROUND = 17 }; /* the bar, and the label, brackets and percentage */
    if (!isatty(STDERR_FILENO))
        return;
    struct winsize size = {0};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
    int room = size.ws_col ? size.ws_col - 1 : WIDEST + AROUND, width = MIN(WIDEST, room - AROUND);
    int full = (int)(width * clamp(fraction, 0, 1));
    if (!label)
        fprintf(stderr, "\r%*s\r", width + AROUND, "");
    else if (width > 0)
        fprintf(stderr, "\r%-9.9s [%.*s%*s] %3.0f%%", label, full, "##############################",
                width - full, "", 100 * fraction);
    else if (room >= 4)
        fprintf(stderr, "\r%3.0f%%", 100 * fraction);
}

static int on_progress(void *context, const char *phase, double fraction) {
    const progress_share *outer = &((const session *)context)->outer_progress;
    char label[16];
    snprintf(label, sizeof label, "%s", outer->label ? outer->label : phase);
    text_make_printable(label);
    show_progress(label, outer->label ? outer->start + outer->size * fraction : fraction);
    return got_signal;
}

static void print_warning(void *context, const char *text) {
    (void)context;
    fprintf(stderr, "wavecut: warning: %s\n", text);
}

void session_begin(session *s, explanation *explain) {
    *s = (session){.explain = explain, .notes = {.threads = 1, .on_warning = print_warning}};
}

void session_end(session *s) {
    wavecut_release(s->op);
    wavecut_disconnect(s->client);
    json_decref(s->descriptor);
    json_decref(s->kept_reply);
    arguments_release(&s->arguments);
    pool_release(&s->memory);
}

void session_warn(session *s, const char *lines, const char *fields) {
    auto_buffer text = {0};
    s->explain(s, lines, fields, &text);
    for (const char *line = text.failed ? lines : text.data; line && *line;
         line += strcspn(line, "\n") + 1)
        job_warn(&s->notes, "%.*s", (int)strcspn(line, "\n"), line);
}

bool session_check(session *s, wavecut_status status) {
    const char *warnings = wavecut_warnings(s->client), *fields = wavecut_named_fields(s->client);
    bool is_repeated = s->warned && strcmp(s->warned, warnings) == 0; /* by a run in parts */
    if (*warnings && !is_repeated) {
        session_warn(s, warnings, fields);
        s->warned = pool_copy(&s->memory, warnings, strlen(warnings) + 1);
    }
    if (status == WAVECUT_OK)
        return true;
    auto_buffer text = {0};
    if (status == WAVECUT_BAD_INPUT)
        s->explain(s, wavecut_error(s->client), fields, &text);
    bool users_fault = status == WAVECUT_BAD_INPUT || status == WAVECUT_NOT_FOUND;
    error_set(&s->err, users_fault ? ERROR_INVALID : ERROR_SYSTEM, NULL, "%s",
              text.data && !text.failed ? text.data : wavecut_error(s->client));
    return false;
}

bool session_connect(session *s) {
    static const char *const passed[][2] = {{"store", "WAVECUT_STORE"},
                                            {"threads", "WAVECUT_THREADS"},
                                            {"token_file", "WAVECUT_TOKEN_FILE"}};
    if (s->client)
        return true;
    int64_t threads;
    const char *given = argument_text(&s->arguments, "threads");
    if (given && (!text_to_integer(given, &threads) || threads < 1 || threads > JOB_MAX_THREADS))
        return INVALID(&s->err, NULL, "--threads takes a whole number from 1 to %d",
                       JOB_MAX_THREADS);
    for (size_t i = 0; i < COUNT_OF(passed); i++) {
        const char *value = argument_text(&s->arguments, passed[i][0]);
        if (value)
            setenv(passed[i][1], value, 1);
    }
    if (argument_given(&s->arguments, "shared_store"))
        setenv("WAVECUT_SHARED_STORE", "1", 1);
    if (argument_given(&s->arguments, "token_file"))
        unsetenv("WAVECUT_TOKEN");
    if (!session_check(s,
                       wavecut_connect(argument_text(&s->arguments, "server"), NULL, &s->client)))
        return false;
    wavecut_set_timeouts(s->client, 0, 30); /* a person can press Ctrl-C */
    wavecut_set_progress(s->client, on_progress, s);
    return true;
}

bool session_set(session *s, target where, const char *name, json_t *value) {
    return json_object_set_new(s->arguments.values[where], name, value) == 0 ||
           OUT_OF_MEMORY(&s->err);
}

bool session_default(session *s, target where, const char *name, json_t *value) {
    if (!session_get(s, where, name))
        return session_set(s, where, name, value);
    json_decref(value);
    return true;
}

const char *session_text(session *s, target where) {
    char *text = json_dumps(s->arguments.values[where], JSON_COMPACT);
    if (text && pool_adopt(&s->memory, text))
        return text;
    error_set(&s->err, ERROR_INVALID, NULL, "an option is not UTF-8 text, or memory ran out");
    return NULL;
}

/* The operator takes the place of an earlier one, unless it has failed. */
static bool keep_operator(session *s, wavecut_operator *op, wavecut_status status) {
    show_progress(NULL, 0);
    if (!session_check(s, status))
        return false;
    wavecut_release(s->op);
    json_decref(s->descriptor);
    s->op = op;
    s->kept_route = NULL;
    s->descriptor = json_loads(wavecut_descriptor(s->op), 0, NULL);
    return s->descriptor || OUT_OF_MEMORY(&s->err);
}

bool session_create(session *s, const char *model) {
    json_t *geometry = s->arguments.values[GEOMETRY];
    if (!session_set(s, REQUEST, "model", json_string(model)) ||
        !session_set(s, REQUEST, "geometry", json_incref(geometry)) || !session_connect(s))
        return false;
    const char *request = session_text(s, REQUEST);
    if (!request)
        return false;
    json_object_clear(geometry);
    /* A second Ctrl-C ends the program at once. */
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = (int)SA_RESETHAND}, old[2];
    sigaction(SIGINT, &action, &old[0]);
    sigaction(SIGTERM, &action, &old[1]);
    double start = clock_seconds();
    wavecut_operator *op = NULL;
    wavecut_status status = wavecut_create(s->client, request, &op);
    s->build_seconds = clock_seconds() - start;
    sigaction(SIGINT, &old[0], NULL);
    sigaction(SIGTERM, &old[1], NULL);
    s->interrupted = got_signal;
    return keep_operator(s, op, status) &&
           (!s->interrupted || FAIL(&s->err, ERROR_CONFLICT, "cancelled"));
}

bool session_open(session *s, const char *id) {
    wavecut_operator *op = NULL;
    if (!session_connect(s))
        return false;
    wavecut_status status = wavecut_open(s->client, id, &op);
    return keep_operator(s, op, status);
}

const json_t *descriptor_get(const json_t *descriptor, ...) {
    va_list names;
    va_start(names, descriptor);
    for (const char *name; (name = va_arg(names, const char *));)
        descriptor = json_object_get(descriptor, name);
    va_end(names);
    return descriptor;
}

void session_print_operator(const session *s) {
    printf("%-17s %s\n", "operator", wavecut_id(s->op));
    printf("%-17s %.0f, ", "unknowns",
           json_number_value(descriptor_get(s->descriptor, "unknowns", NULL)));
    if (wavecut_was_cached(s->op))
        printf("cached\n");
    else
        printf("built in %.2f s\n", s->build_seconds);
}
