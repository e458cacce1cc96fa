/* Headers that are lists, such as Accept and Prefer. */
#include "server/http/exchange.h"

typedef struct {
    const char *name, *item;
    bool found;
} search;

static bool is_declined(const char *parameters, const char *end) {
    for (const char *at = parameters; (at = memchr(at, ';', (size_t)(end - at)));) {
        at += 1 + strspn(at + 1, " \t");
        if (strncasecmp(at, "q=", 2) == 0)
            return strtod(at + 2, NULL) <= 0;
    }
    return false;
}

static enum MHD_Result search_header(void *context, enum MHD_ValueKind kind, const char *name,
                                     const char *text) {
    (void)kind;
    search *s = context;
    size_t length = strlen(s->item);
    while (text && strcasecmp(name, s->name) == 0 && *(text += strspn(text, ", \t"))) {
        const char *end = text + strcspn(text, ",");
        s->found |= strncasecmp(text, s->item, length) == 0 && strchr(",; \t", text[length]) &&
                    !is_declined(text, end);
        text = end;
    }
    return MHD_YES;
}

bool header_lists(struct MHD_Connection *connection, const char *name, const char *item) {
    search s = {name, item, false};
    MHD_get_connection_values(connection, MHD_HEADER_KIND, search_header, &s);
    return s.found;
}
