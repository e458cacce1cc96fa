/* The commands that look at a daemon. */
#include "client/cli/commands/commands.h"

/* With --json, prints the reply and gives NULL. */
static bool get(session *s, const char *path, json_t **out) {
    const char *reply;
    *out = NULL;
    if (!session_connect(s) ||
        !session_check(s, wavecut_request(s->client, "GET", path, NULL, &reply)))
        return false;
    if (argument_given(&s->arguments, "json"))
        return fputs(reply, stdout), true;
    *out = json_loads(reply, 0, NULL);
    return *out || FAIL(&s->err, ERROR_SYSTEM, "the server's reply is not JSON");
}

typedef struct {
    char text[80];
} cell;

static cell text_cell(const json_t *value) {
    cell c;
    snprintf(c.text, sizeof c.text, "%s", json_is_string(value) ? json_string_value(value) : "-");
    text_make_printable(c.text);
    return c;
}

static cell size_cell(const json_t *value) {
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB"};
    double size = json_number_value(value);
    int unit = 0;
    for (; size >= 1024 && unit < 4; unit++)
        size /= 1024;
    cell c;
    snprintf(c.text, sizeof c.text, "%.*f %s", unit > 0, size, units[unit]);
    return c;
}

static void print_operator(const json_t *d) {
    const json_t *geometry = descriptor_get(d, "parameters", "geometry", NULL);
    const json_t *shape = json_object_get(geometry, "name");
    printf("%-40s  %-10s  %-8s  %-8s  %9.0f  %10s  %8.2f\n",
           text_cell(json_object_get(d, "id")).text, text_cell(json_object_get(d, "model")).text,
           text_cell(shape ? shape : json_object_get(geometry, "type")).text,
           text_cell(json_object_get(d, "state")).text, json_number_of(d, "unknowns"),
           size_cell(json_object_get(d, "bytes")).text,
           json_number_value(descriptor_get(d, "seconds", "total", NULL)));
}

bool find_operator_id(session *s, const char *start, char id[ID_SIZE]) {
    const char *reply;
    if (!session_connect(s) ||
        !session_check(s, wavecut_request(s->client, "GET", "/v1/operators", NULL, &reply)))
        return false;
    json_auto_t *all = json_loads(reply, 0, NULL);
    json_t *list = json_object_get(all, "operators");
    int matches = 0;
    for (size_t i = 0; *start && i < json_array_size(list); i++) {
        cell candidate = text_cell(json_object_get(json_array_get(list, i), "id"));
        if (strncmp(candidate.text, start, strlen(start)) == 0 && matches++ == 0)
            snprintf(id, ID_SIZE, "%s", candidate.text);
    }
    return matches == 1 ||
           INVALID(&s->err, NULL, "%s operator id starts with \"%s\"; see wavecut operators",
                   matches ? "more than one" : "no", start);
}

static bool run_operators(session *s) {
    const char *doomed = argument_text(&s->arguments, "delete");
    const char *wanted = doomed ? doomed : s->arguments.operands[0];
    char id[ID_SIZE] = "", path[128];
    if (wanted && !find_operator_id(s, wanted, id))
        return false;
    snprintf(path, sizeof path, "/v1/operators%s%s", wanted ? "/" : "", id);
    if (doomed) {
        wavecut_status status = wavecut_request(s->client, "DELETE", path, NULL, NULL);
        if (status == WAVECUT_NOT_FOUND)
            fprintf(stderr, "wavecut: note: there is no operator %s, so nothing was deleted\n", id);
        return status == WAVECUT_NOT_FOUND || session_check(s, status);
    }
    json_t *reply;
    if (!get(s, path, &reply))
        return false;
    if (reply && wanted) {
        json_dumpf(reply, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(10));
        putchar('\n');
    } else if (reply) {
        const json_t *list = json_object_get(reply, "operators");
        printf("%-40s  %-10s  %-8s  %-8s  %9s  %10s  %8s\n", "id", "model", "geometry", "state",
               "unknowns", "size", "seconds");
        for (size_t i = 0; i < json_array_size(list); i++)
            print_operator(json_array_get(list, i));
    }
    json_decref(reply);
    return true;
}

static bool run_status(session *s) {
    json_t *r;
    if (!get(s, "/v1/status", &r))
        return false;
    if (!r)
        return true;
    printf("%-10s %s\n", "version", text_cell(json_object_get(r, "version")).text);
    printf("%-10s %.0f, with %s and the %s BLAS kernel\n", "threads", json_number_of(r, "threads"),
           text_cell(json_object_get(r, "simd")).text, text_cell(json_object_get(r, "blas")).text);
    static const char *const states[] = {"stored", "mapped", "building", "queued"};
    for (int i = 0; i < 4; i++)
        printf("%s%.0f %s%s", i ? "" : "operators  ",
               json_number_value(descriptor_get(r, "operators", states[i], NULL)), states[i],
               i < 3 ? ", " : "\n");
    static const char *const budgets[] = {"memory", "disk"};
    for (int i = 0; i < 2; i++)
        printf("%-10s %s of %s\n", budgets[i],
               size_cell(descriptor_get(r, budgets[i], "used", NULL)).text,
               size_cell(descriptor_get(r, budgets[i], "budget", NULL)).text);
    json_decref(r);
    return true;
}

const command OPERATORS_COMMAND = {
    "operators",
    "[ID]",
    "List the stored operators, or show or delete one.\nThe first few digits of an id are enough.",
    "wavecut operators --delete 3fa9",
    1,
    {(const option[]){{"--delete", TEXT, LOCAL, "ID", "remove it, or cancel its build"}, {0}},
     CONNECTION_OPTIONS, GENERAL_OPTIONS},
    run_operators};

const command STATUS_COMMAND = {"status",
                                "",
                                "Show a daemon's version, load and budgets.",
                                "wavecut status --server http://127.0.0.1:8642",
                                0,
                                {CONNECTION_OPTIONS, GENERAL_OPTIONS},
                                run_status};
