#include "client/lib/transfer.h"

#include <arpa/inet.h>

#include "common/job.h"
#include "common/numbers.h"

enum { CONNECT_SECONDS = 10, TRANSFER_BUFFER = 512 << 10 };

typedef struct {
    wavecut_client *client;
    const transfer *t;
    double next_look; /* at the progress */
    bool streamed;    /* the sink has had bytes, so the request cannot be repeated */
} reception;

static size_t on_body(char *bytes, size_t one, size_t size, void *context) {
    (void)one;
    reception *r = context;
    long status = 0;
    curl_easy_getinfo(r->client->curl, CURLINFO_RESPONSE_CODE, &status);
    if (!r->t->sink || status >= 300)
        return buffer_append(&r->client->reply, bytes, size) ? size : 0;
    r->streamed = true;
    return r->t->sink(r->t->sink_context, bytes, size) == 0 ? size : 0;
}

/* Reads the few headers that matter. libcurl 7.61, which clusters have, cannot look them up. */
static size_t on_header(char *bytes, size_t one, size_t size, void *context) {
    (void)one;
    wavecut_client *c = context;
    char line[1024];
    snprintf(line, sizeof line, "%.*s", (int)MIN(size, sizeof line - 1), bytes);
    line[strcspn(line, "\r\n")] = 0;
    char *value = strchr(line, ':');
    if (!value)
        return size;
    *value++ = 0;
    value += strspn(value, " \t");
    if (strcasecmp(line, "Wavecut-Warning") == 0)
        buffer_printf(&c->warnings, "%s\n", value);
    else if (strcasecmp(line, "Wavecut-Warning-Fields") == 0)
        snprintf(c->fields, sizeof c->fields, "%.200s ", value);
    else if (strcasecmp(line, "Wavecut-Build") == 0)
        c->started_build = strcmp(value, "started") == 0;
    else if (strcasecmp(line, "Retry-After") == 0 && !text_to_number(value, &c->retry_after))
        c->retry_after = 0;
    return size;
}

static bool add_header(struct curl_slist **list, const char *name, const char *value) {
    auto_buffer line = {0};
    struct curl_slist *longer = NULL;
    if (value && buffer_printf(&line, "%s%s", name, value))
        longer = curl_slist_append(*list, line.data);
    if (longer)
        *list = longer;
    return longer || !value;
}

/* Of SCHEME://USER@HOST:PORT/PATH, without a final dot. */
static void find_host(const char *url, char *host, size_t room) {
    const char *start = strstr(url, "://") ? strstr(url, "://") + 3 : url;
    const char *user_end = memrchr(start, '@', strcspn(start, "/?#"));
    start = user_end ? user_end + 1 : start;
    size_t length = *start == '[' ? strcspn(start, "]") + 1 : strcspn(start, ":/?#");
    length -= length && start[length - 1] == '.';
    snprintf(host, room, "%.*s", (int)length, start);
}

static bool is_on_this_machine(const char *server) {
    char host[256];
    struct in_addr address;
    find_host(server, host, sizeof host);
    if (inet_aton(host, &address)) {
        uint32_t network = ntohl(address.s_addr) >> 24;
        return network == 127 || network == 0;
    }
    return strcasecmp(host, "localhost") == 0 || text_ends_with(host, ".localhost") ||
           strcmp(host, "[::1]") == 0 ||
           strncasecmp(host, "[::ffff:127.", strlen("[::ffff:127.")) == 0;
}

void client_hang_up(wavecut_client *c) {
    curl_socket_t shared = CURL_SOCKET_BAD;
    if (c->curl && c->process != getpid())
        curl_easy_getinfo(c->curl, CURLINFO_ACTIVESOCKET, &shared);
    /* What TLS says on closing must not reach the parent's peer. */
    int nowhere = shared == CURL_SOCKET_BAD ? -1 : open("/dev/null", O_RDWR | O_CLOEXEC);
    if (nowhere >= 0) {
        dup3(nowhere, shared, O_CLOEXEC);
        close(nowhere);
    }
    curl_easy_cleanup(c->curl);
    c->curl = NULL;
}

static void configure(wavecut_client *c, const transfer *t, const char *socket_path) {
    CURL *curl = c->curl;
    const char *authorities = getenv("WAVECUT_CA_FILE");
    curl_easy_reset(curl); /* keeps the connection */
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
#if CURL_AT_LEAST_VERSION(7, 85, 0)
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
#else
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS, (long)(CURLPROTO_HTTP | CURLPROTO_HTTPS));
#endif
    curl_easy_setopt(curl, CURLOPT_UNIX_SOCKET_PATH, socket_path);
    if (socket_path || is_on_this_machine(c->server.data))
        curl_easy_setopt(curl, CURLOPT_PROXY, "");
    if (authorities && *authorities)
        curl_easy_setopt(curl, CURLOPT_CAINFO, authorities);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_SECONDS);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS,
                     (long)ceil(1000 * (c->connected ? c->request_seconds : 3 * CONNECT_SECONDS)));
    curl_easy_setopt(curl, CURLOPT_TCP_KEEPALIVE, 1L);
    curl_easy_setopt(curl, CURLOPT_BUFFERSIZE, (long)TRANSFER_BUFFER);
#if CURL_AT_LEAST_VERSION(7, 62, 0)
    curl_easy_setopt(curl, CURLOPT_UPLOAD_BUFFERSIZE, (long)TRANSFER_BUFFER);
#endif
    curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, t->method);
    curl_easy_setopt(curl, CURLOPT_NOBODY, (long)(strcmp(t->method, "HEAD") == 0));
    if (t->body) {
        curl_easy_setopt(curl, CURLOPT_POSTFIELDS, t->body);
        curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)t->size);
    }
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_body);
    curl_easy_setopt(curl, CURLOPT_HEADERFUNCTION, on_header);
    curl_easy_setopt(curl, CURLOPT_HEADERDATA, c);
}

/* Asks on a second connection. */
static int on_waiting(void *context, curl_off_t a, curl_off_t b, curl_off_t d, curl_off_t e) {
    (void)a, (void)b, (void)d, (void)e;
    reception *r = context;
    const wavecut_client *c = r->client;
    if (clock_seconds() < r->next_look)
        return 0;
    r->next_look = clock_seconds() + 0.2;
    /* It borrows the address and the token. */
    wavecut_client side = {
        .server = c->server, .token = c->token, .is_private = c->is_private, .daemon = c->daemon};
    bool answered =
        client_send(&side, &(transfer){.method = "GET", .path = "/v1/status"}) == WAVECUT_OK;
    json_t *status = answered ? json_loadb(side.reply.data, side.reply.size, 0, NULL) : NULL, *call;
    int cancelled = 0;
    size_t i;
    json_array_foreach (json_object_get(status, "calls"), i, call) {
        const char *id, *phase;
        double progress;
        if (!json_unpack(call, "{sssssF}", "request_id", &id, "phase", &phase, "progress",
                         &progress) &&
            strcmp(id, r->t->watched_id) == 0)
            cancelled = c->on_progress(c->progress_context, phase, progress);
    }
    json_decref(status);
    client_hang_up(&side);
    buffer_release(&side.reply);
    buffer_release(&side.warnings);
    return cancelled;
}

static CURLcode attempt(reception *r) {
    wavecut_client *c = r->client;
    const transfer *t = r->t;
    const char *server = c->is_private ? c->daemon.address : c->server.data;
    const char *token = c->token.size ? c->token.data : NULL;
    bool local = strncmp(server, "unix:", 5) == 0;
    auto_buffer url = {0};
    struct curl_slist *headers = NULL;
    CURLcode code = CURLE_OUT_OF_MEMORY;
    if (c->reply.failed)
        buffer_release(&c->reply);
    c->reply.size = 0;
    c->http_status = 0;
    c->retry_after = 0;
    c->started_build = false;
    if (buffer_append(&c->reply, "", 0) &&
        buffer_printf(&url, "%s%s", local ? "http://localhost" : server, t->path) &&
        add_header(&headers, "Expect:", "") &&
        add_header(&headers, "Authorization: Bearer ", token) &&
        add_header(&headers, "Content-Type: ", t->body ? t->content_type : NULL) &&
        add_header(&headers, "Accept: ", t->accept) &&
        add_header(&headers, "X-Request-Id: ", t->watched_id) &&
        add_header(&headers, "Prefer: ", t->prefer)) {
        configure(c, t, c->is_private ? c->daemon.socket_path : local ? server + 5 : NULL);
        curl_easy_setopt(c->curl, CURLOPT_URL, url.data);
        curl_easy_setopt(c->curl, CURLOPT_HTTPHEADER, headers);
        curl_easy_setopt(c->curl, CURLOPT_WRITEDATA, r);
        curl_easy_setopt(c->curl, CURLOPT_NOPROGRESS, (long)!t->watched_id);
        curl_easy_setopt(c->curl, CURLOPT_XFERINFOFUNCTION, on_waiting);
        curl_easy_setopt(c->curl, CURLOPT_XFERINFODATA, r);
        code = curl_easy_perform(c->curl);
        curl_easy_getinfo(c->curl, CURLINFO_RESPONSE_CODE, &c->http_status);
    }
    curl_slist_free_all(headers);
    return code;
}

static bool is_lost_connection(CURLcode code) {
    return code == CURLE_COULDNT_CONNECT || code == CURLE_SEND_ERROR || code == CURLE_RECV_ERROR ||
           code == CURLE_GOT_NOTHING || code == CURLE_PARTIAL_FILE;
}

static bool is_untrusted(CURLcode code) {
#if !CURL_AT_LEAST_VERSION(7, 62, 0)
    if (code == CURLE_SSL_CACERT)
        return true;
#endif
    return code == CURLE_PEER_FAILED_VERIFICATION || code == CURLE_SSL_CACERT_BADFILE;
}

static wavecut_status conclude(const reception *r, CURLcode code) {
    wavecut_client *c = r->client;
    const char *server = c->is_private ? c->daemon.address : c->server.data;
    if ((code == CURLE_WRITE_ERROR && r->streamed) || code == CURLE_ABORTED_BY_CALLBACK)
        return client_fail(c, WAVECUT_CANCELLED, "the transfer was cancelled");
    if (code == CURLE_WRITE_ERROR || code == CURLE_OUT_OF_MEMORY)
        return client_fail(c, WAVECUT_FAILED, "out of memory");
    if (code == CURLE_OPERATION_TIMEDOUT && c->connected)
        return client_fail(c, WAVECUT_TIMED_OUT,
                           "%s did not answer within %g s; allow more with wavecut_set_timeouts",
                           server, c->request_seconds);
    if (is_untrusted(code))
        return client_fail(
            c, WAVECUT_UNREACHABLE,
            "the certificate of %s is not trusted; set WAVECUT_CA_FILE to its issuer's", server);
    if (code != CURLE_OK && c->http_status == 200)
        return client_fail(c, WAVECUT_UNREACHABLE,
                           "the reply from %s broke off: the daemon stopped, or the call passed "
                           "its --time-limit or --memory; ask for less at once",
                           server);
    if (code != CURLE_OK)
        return client_fail(c, WAVECUT_UNREACHABLE,
                           "cannot reach the daemon at %s (%s); start wavecutd there, correct the "
                           "address, or name no server to use a private daemon",
                           server, curl_easy_strerror(code));
    if (c->http_status < 300)
        return WAVECUT_OK;
    json_auto_t *problem = json_loadb(c->reply.data, c->reply.size, 0, NULL);
    return client_refused(c, c->http_status, problem);
}

void pause_seconds(double seconds) {
    nanosleep(&(struct timespec){(time_t)seconds, (long)(1e9 * (seconds - floor(seconds)))}, NULL);
}

wavecut_status client_send(wavecut_client *c, const transfer *t) {
    if (!c->curl ||
        c->process != getpid()) { /* two processes on one socket would get each other's replies */
        client_hang_up(c);
        c->process = getpid();
        if (!(c->curl = curl_easy_init()))
            return client_fail(c, WAVECUT_FAILED, "out of memory");
    }
    reception r = {c, t, .next_look = clock_seconds() + 0.2};
    double give_up = INFINITY, delay = 0.02;
    for (int restarts = 0;; delay = MIN(2 * delay, 1)) {
        error err;
        if (c->is_private && !c->daemon.pid && !private_daemon_start(&c->daemon, &err))
            return client_fail(c, WAVECUT_UNREACHABLE, "%s", err.detail);
        CURLcode code = attempt(&r);
        /* 502 and 504 come from a proxy whose replica has gone. */
        bool busy = code == CURLE_OK && c->http_status >= 502 && c->http_status <= 504;
        bool lost = c->connected && is_lost_connection(code) && !r.streamed;
        give_up = MIN(give_up, clock_seconds() + c->retry_seconds);
        if (!(busy || lost) || clock_seconds() >= give_up ||
            ((c->is_private || c->http_status == 200) && lost && ++restarts > 3))
            return conclude(&r, code);
        if (c->is_private && lost)
            private_daemon_stop(&c->daemon);
        pause_seconds(
            fmax(0, fmin(fmax(delay, busy ? c->retry_after : 0), give_up - clock_seconds())));
    }
}
