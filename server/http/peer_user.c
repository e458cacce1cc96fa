/* Who is at the other end of a connection on this machine. */
#include <linux/inet_diag.h>
#include <linux/netlink.h>
#include <linux/sock_diag.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include "server/http/exchange.h"

typedef union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} address;

static void split(const address *a, __be32 host[4], __be16 *port) {
    const bool is_v4 = a->any.sa_family == AF_INET;
    memcpy(host, is_v4 ? (const void *)&a->v4.sin_addr : &a->v6.sin6_addr, is_v4 ? 4 : 16);
    *port = is_v4 ? a->v4.sin_port : a->v6.sin6_port;
}

/* Looks the client's socket up by its two addresses; see sock_diag(7). */
static bool tcp_user(const address *own, const address *theirs, uid_t *user) {
    struct {
        struct nlmsghdr header;
        struct inet_diag_req_v2 body;
    } question = {{sizeof question, SOCK_DIAG_BY_FAMILY, .nlmsg_flags = NLM_F_REQUEST},
                  {(__u8)own->any.sa_family, IPPROTO_TCP, .idiag_states = ~0U,
                   .id.idiag_cookie = {INET_DIAG_NOCOOKIE, INET_DIAG_NOCOOKIE}}};
    struct {
        struct nlmsghdr header;
        struct inet_diag_msg body;
    } answer;
    split(theirs, question.body.id.idiag_src, &question.body.id.idiag_sport);
    split(own, question.body.id.idiag_dst, &question.body.id.idiag_dport);
    const int kernel =
        socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_SOCK_DIAG);
    if (kernel < 0)
        return false;
    /* A socket that its process has closed has no inode, and shows as root's. For one that has
     * gone, a listener on its port may answer, which has no remote port. */
    const bool found = send(kernel, &question, sizeof question, 0) > 0 &&
                       recv(kernel, &answer, sizeof answer, 0) == sizeof answer &&
                       answer.header.nlmsg_type == SOCK_DIAG_BY_FAMILY && answer.body.idiag_inode &&
                       answer.body.id.idiag_dport == question.body.id.idiag_dport;
    close(kernel);
    if (found)
        *user = answer.body.idiag_uid;
    return found;
}

bool peer_user(int connection, uid_t *user) {
    address own = {0}, theirs = {0};
    struct ucred credentials;
    if (getsockname(connection, &own.any, &(socklen_t){sizeof own}) != 0)
        return false;
    if (own.any.sa_family != AF_UNIX)
        return getpeername(connection, &theirs.any, &(socklen_t){sizeof theirs}) == 0 &&
               tcp_user(&own, &theirs, user);
    if (getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &credentials,
                   &(socklen_t){sizeof credentials}) != 0)
        return false;
    *user = credentials.uid;
    return true;
}
