/* Who may send requests. */
#include <sodium.h>

#include "server/http/exchange.h"

/* Digests are compared, so that the time taken tells nothing, not even the length. */
static bool tokens_match(const char *given, const char *expected) {
    unsigned char digests[2][crypto_generichash_BYTES];
    const char *const tokens[2] = {given, expected};
    for (int i = 0; i < 2; i++)
        crypto_generichash(digests[i], sizeof digests[i], (const unsigned char *)tokens[i],
                           strlen(tokens[i]), NULL, 0);
    return sodium_memcmp(digests[0], digests[1], sizeof digests[0]) == 0;
}

static bool check_token(exchange *x, const char *token) {
    const char *header = exchange_header(x, "Authorization");
    if (!header || strncasecmp(header, "Bearer ", 7) != 0)
        return FAIL(&x->failure, ERROR_UNAUTHORIZED,
                    "this daemon needs a token: send \"Authorization: Bearer TOKEN\"");
    return tokens_match(header + 7 + strspn(header + 7, " "), token) ||
           FAIL(&x->failure, ERROR_UNAUTHORIZED, "the token is wrong");
}

static bool is_listed(const char *name, const char *list) {
    for (const char *at = list; at && *at; at += strspn(at, ", ")) {
        size_t length = strcspn(at, ", ");
        if (length == strlen(name) && strncasecmp(at, name, length) == 0)
            return true;
        at += length;
    }
    return false;
}

/* A web page can make its own name resolve to this machine, but cannot hide that name. */
static bool host_is_ours(const http_server *h, const char *host) {
    char name[256];
    bool bracketed = host[0] == '[', loopback;
    snprintf(name, sizeof name, "%.*s", (int)strcspn(host + bracketed, bracketed ? "]" : ":"),
             host + bracketed);
    if (host_is_numeric(name, &loopback) && (loopback || !h->listener->loopback))
        return true;
    return strcasecmp(name, "localhost") == 0 || is_listed(name, h->options.allowed_hosts);
}

static bool check_user(exchange *x) {
    peer *p = peer_of(x->connection);
    uid_t user;
    if (!p->is_own_user && !peer_user(p->socket, &user))
        return FAIL(&x->failure, ERROR_FORBIDDEN,
                    "the system does not tell which user this is; start the daemon with a token, "
                    "on a unix: socket, or with --no-auth");
    p->is_own_user = p->is_own_user || user == geteuid();
    return p->is_own_user ||
           FAIL(&x->failure, ERROR_FORBIDDEN,
                "this daemon has no token, so it serves only the user who started it; to share "
                "it, start it with --token-file FILE or --no-auth");
}

bool exchange_is_allowed(exchange *x) {
    const http_server *h = x->server;
    const bool is_public = x->route && x->route->needs_no_token;
    if (h->options.token)
        return is_public || check_token(x, h->options.token);
    if (!is_public && !h->options.no_auth && !check_user(x))
        return false;
    const char *host = exchange_header(x, "Host"), *origin = exchange_header(x, "Origin");
    if (host && strncmp(h->listener->address, "unix:", 5) != 0 && !host_is_ours(h, host))
        return FAIL(&x->failure, ERROR_FORBIDDEN,
                    "the Host \"%.80s\" is foreign; start the daemon with a token, or with "
                    "--allow-host",
                    host);
    const char *authority = origin ? strstr(origin, "://") : NULL;
    return !origin || (authority && host && strcasecmp(authority + 3, host) == 0) ||
           FAIL(&x->failure, ERROR_FORBIDDEN,
                "requests from the web Origin \"%.80s\" are refused unless the daemon has a token",
                origin);
}
