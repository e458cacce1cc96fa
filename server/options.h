/* The daemon's options, from its arguments and the environment. */
#pragma once

#include "server/http/server.h"
#include "server/service/log.h"

typedef struct {
    const char *listen;
    service_options service; /* a `disk` of 0 is still to be chosen */
    http_options http;
    log_level log_level;
    bool no_auth, until_eof;
    bool finished; /* --help or --version has been answered */
    pool memory;
} options;

bool options_parse(options *o, int argc, char **argv, error *err);

/* The default of --disk, which depends on the store's file system. */
uint64_t default_disk_budget(const service *s);
