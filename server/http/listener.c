/* The listening socket. */
#include <arpa/inet.h>
#include <libgen.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "common/numbers.h"
#include "server/http/state.h"

enum { BACKLOG = 1024, SOCKET_TYPE = SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK };

bool host_is_numeric(const char *host, bool *loopback) {
    unsigned char v4[4];
    struct in6_addr v6;
    bool is_v4 = inet_pton(AF_INET, host, v4) == 1, is_v6 = inet_pton(AF_INET6, host, &v6) == 1;
    *loopback = (is_v4 && v4[0] == 127) || (is_v6 && !memcmp(&v6, &in6addr_loopback, sizeof v6));
    return is_v4 || is_v6;
}

/* A socket file that nobody listens on was left by a daemon that was killed. */
static void remove_if_stale(const struct sockaddr_un *address) {
    struct stat status;
    if (lstat(address->sun_path, &status) != 0 || !S_ISSOCK(status.st_mode))
        return;
    int probe = socket(AF_UNIX, SOCKET_TYPE, 0);
    if (probe < 0)
        return;
    if (connect(probe, (const struct sockaddr *)address, sizeof *address) != 0 &&
        errno == ECONNREFUSED)
        unlink(address->sun_path);
    close(probe);
}

static bool bind_unix(listener *l, const char *path, error *err) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (strlen(path) >= sizeof address.sun_path)
        return INVALID(err, NULL, "a socket path must have at most %zu bytes",
                       sizeof address.sun_path - 1);
    memcpy(address.sun_path, path, strlen(path) + 1);
    remove_if_stale(&address);
    l->socket = socket(AF_UNIX, SOCKET_TYPE, 0);
    mode_t mask = umask(0177);
    bool bound =
        l->socket >= 0 && bind(l->socket, (struct sockaddr *)&address, sizeof address) == 0;
    umask(mask);
    if (!bound)
        return FAIL(err, ERROR_SYSTEM, "cannot listen on unix:%s: %s", path, strerror(errno));
    memcpy(l->unix_path, address.sun_path, sizeof l->unix_path);
    l->loopback = true;
    snprintf(l->address, sizeof l->address, "unix:%s", path);
    return true;
}

/* A folder may be missing, read-only, too long for a socket's name, or unable to hold one. */
static bool bind_in_new_folder(listener *l, error *err) {
    const char *const parents[] = {getenv("TMPDIR"), "/tmp", getenv("XDG_RUNTIME_DIR"), "/dev/shm",
                                   getenv("HOME")};
    for (size_t i = 0; i < COUNT_OF(parents); i++) {
        char folder[sizeof l->unix_path - sizeof "socket"], path[sizeof l->unix_path];
        if (!parents[i] || *parents[i] != '/' || strchr(parents[i], '\n') ||
            snprintf(folder, sizeof folder, "%s/wavecutd-XXXXXX", parents[i]) >=
                (int)sizeof folder ||
            !mkdtemp(folder))
            continue;
        snprintf(path, sizeof path, "%s/socket", folder);
        if ((l->owns_folder = bind_unix(l, path, err)))
            return true;
        listener_close(l);
        rmdir(folder);
    }
    return FAIL(err, ERROR_SYSTEM,
                "no temporary folder can hold a socket; set TMPDIR to one that can be written");
}

static bool bind_resolved(listener *l, const struct addrinfo *found, const char *address,
                          bool may_be_public, error *err) {
    char host[INET6_ADDRSTRLEN + 16] = "", port[8] = "";
    getnameinfo(found->ai_addr, found->ai_addrlen, host, sizeof host, NULL, 0, NI_NUMERICHOST);
    host_is_numeric(host, &l->loopback);
    if (!l->loopback && !may_be_public)
        return INVALID(
            err, NULL,
            "%s is not a loopback address, so it needs a token: give --token-file FILE, or "
            "--no-auth to serve anyone who can reach it",
            address);
    struct sockaddr_storage bound;
    socklen_t length = sizeof bound;
    l->socket = socket(found->ai_family, SOCKET_TYPE, 0);
    if (l->socket < 0 || setsockopt(l->socket, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) ||
        setsockopt(l->socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)) ||
        bind(l->socket, found->ai_addr, found->ai_addrlen) ||
        getsockname(l->socket, (struct sockaddr *)&bound, &length))
        return FAIL(err, ERROR_SYSTEM, "cannot listen on %s: %s", address, strerror(errno));
    getnameinfo((struct sockaddr *)&bound, length, NULL, 0, port, sizeof port, NI_NUMERICSERV);
    snprintf(l->address, sizeof l->address, found->ai_family == AF_INET6 ? "[%s]:%s" : "%s:%s",
             host, port);
    return true;
}

static bool bind_tcp(listener *l, const char *address, bool may_be_public, error *err) {
    const char *colon = strrchr(address, ':');
    int64_t port;
    if (!colon || colon == address || !text_to_integer(colon + 1, &port) || port < 0 ||
        port > 65535)
        return INVALID(err, NULL, "--listen takes HOST:PORT or unix:PATH, not \"%s\"", address);
    int brackets = address[0] == '[' && colon[-1] == ']';
    char host[256];
    snprintf(host, sizeof host, "%.*s", (int)(colon - address) - 2 * brackets, address + brackets);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, *found;
    int status =
        getaddrinfo(strcmp(host, "localhost") ? host : "127.0.0.1", colon + 1, &hints, &found);
    if (status != 0)
        return INVALID(err, NULL, "cannot listen on %s: %s", address, gai_strerror(status));
    bool ok = bind_resolved(l, found, address, may_be_public, err);
    freeaddrinfo(found);
    return ok;
}

bool listener_open(listener *l, const char *address, bool may_be_public, error *err) {
    *l = (listener){.socket = -1};
    bool ok = (strcmp(address, "unix:") == 0       ? bind_in_new_folder(l, err)
               : strncmp(address, "unix:", 5) == 0 ? bind_unix(l, address + 5, err)
                                                   : bind_tcp(l, address, may_be_public, err)) &&
              (listen(l->socket, BACKLOG) == 0 ||
               FAIL(err, ERROR_SYSTEM, "cannot listen on %s: %s", address, strerror(errno)));
    if (!ok)
        listener_close(l);
    return ok;
}

void listener_close(listener *l) {
    if (l->socket >= 0)
        close(l->socket);
    if (*l->unix_path)
        unlink(l->unix_path);
    if (l->owns_folder)
        rmdir(dirname(l->unix_path));
    l->socket = -1;
    *l->unix_path = 0;
    l->owns_folder = false;
}
