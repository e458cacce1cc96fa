/* Connecting, and a client's settings. */
#include "client/lib/transfer.h"
#include "common/job.h"
#include "common/version.h"

const char *wavecut_version(void) {
    return WAVECUT_VERSION;
}

static const char *given_or_set(const char *given, const char *variable) {
    const char *value = given && *given ? given : getenv(variable);
    return value && *value ? value : NULL;
}

static wavecut_status choose_token(wavecut_client *c, const char *given) {
    const char *token = given_or_set(given, "WAVECUT_TOKEN");
    const char *path = token ? NULL : given_or_set(NULL, "WAVECUT_TOKEN_FILE");
    buffer_append_text(&c->token, token ? token : "");
    if (path) {
        int descriptor = open(path, O_RDONLY | O_CLOEXEC);
        bool ok = descriptor >= 0 && buffer_read_all(&c->token, descriptor);
        int cause = errno;
        if (descriptor >= 0)
            close(descriptor);
        if (!ok)
            return client_fail(c, WAVECUT_BAD_INPUT, "cannot read the token file %s: %s", path,
                               strerror(cause));
    }
    while (c->token.size && isspace((unsigned char)c->token.data[c->token.size - 1]))
        c->token.data[--c->token.size] = 0;
    for (size_t i = 0; i < c->token.size; i++)
        if (iscntrl((unsigned char)c->token.data[i]))
            return client_fail(c, WAVECUT_BAD_INPUT, "the token must be one line of plain text");
    return WAVECUT_OK;
}

wavecut_status wavecut_connect(const char *server, const char *token, wavecut_client **client) {
    wavecut_client *c = *client = calloc(1, sizeof *c);
    if (!c)
        return WAVECUT_FAILED;
    c->request_seconds = 3600;
    c->retry_seconds = 60;
    c->curl = curl_easy_init();
    c->process = getpid();
    server = given_or_set(server, "WAVECUT_SERVER");
    c->is_private = !server;
    wavecut_status status = server ? choose_token(c, token) : WAVECUT_OK;
    if (server) {
        bool has_scheme = strstr(server, "://") || strncmp(server, "unix:", 5) == 0;
        buffer_printf(&c->server, "%s%s", has_scheme ? "" : "http://", server);
        while (c->server.size && c->server.data[c->server.size - 1] == '/')
            c->server.data[--c->server.size] = 0;
    }
    if (!c->curl || c->server.failed || c->token.failed)
        return client_fail(c, WAVECUT_FAILED, "out of memory");
    if (status == WAVECUT_OK)
        status = client_send(c, &(transfer){.method = "GET", .path = "/v1/status"});
    if (status == WAVECUT_NOT_FOUND)
        return client_fail(c, WAVECUT_UNREACHABLE, "%s is not a wavecut daemon; check the address",
                           c->server.data);
    c->connected = status == WAVECUT_OK;
    return status;
}

void wavecut_disconnect(wavecut_client *client) {
    if (!client)
        return;
    client_begin(client);
    client_hang_up(client);
    private_daemon_stop(&client->daemon);
    buffer_release(&client->server);
    buffer_release(&client->token);
    buffer_release(&client->reply);
    free(client);
}

const char *wavecut_error(const wavecut_client *client) {
    return client ? client->error : "there is no client: out of memory, or it was never connected";
}

const char *wavecut_warnings(const wavecut_client *client) {
    return client && client->warnings.data ? client->warnings.data : "";
}

void wavecut_set_timeouts(wavecut_client *client, double request, double retry) {
    if (!client)
        return;
    client->request_seconds = request > 0 && request < 1e9 ? request : 0;
    client->retry_seconds = retry > 0 ? retry : 0;
}

void wavecut_set_progress(wavecut_client *client, wavecut_progress *callback, void *context) {
    if (!client)
        return;
    client->on_progress = callback;
    client->progress_context = context;
}

wavecut_status wavecut_request(wavecut_client *client, const char *method, const char *path,
                               const char *body, const char **reply) {
    if (!client)
        return WAVECUT_BAD_INPUT;
    client_begin(client);
    if (!method || !path || *path != '/' || method[strspn(method, "ABCDEFGHIJKLMNOPQRSTUVWXYZ")])
        return client_fail(client, WAVECUT_BAD_INPUT,
                           "give a method and a path that starts with /");
    char id[48];
    snprintf(id, sizeof id, "%d-%lld", (int)getpid(), (long long)(1e6 * clock_seconds()));
    bool watched = client->on_progress && (!strcmp(path, "/v1/fit") || !strcmp(path, "/v1/bind"));
    wavecut_status status = client_send(
        client, &(transfer){method, path, "application/json", .body = body,
                            .size = body ? strlen(body) : 0, .watched_id = watched ? id : NULL});
    if (reply)
        *reply = status == WAVECUT_OK ? client->reply.data : NULL;
    return status;
}

const char *wavecut_named_fields(const wavecut_client *client) {
    return client ? client->fields : "";
}
