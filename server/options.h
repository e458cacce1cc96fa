/* The daemon's options, from its arguments and the environment. */
#pragma once

#include "server/http/server.h"
#include "server/service/log.h"

typedef struct {
    const char *listen;
    service_options service; /* budgets of 0 are still to be chosen */
    http_options http;
    log_level log_level;
    bool until_eof;
    bool finished; /* --help or --version has been answered */
    pool memory;
} options;

bool options_parse(options *o, int argc, char **argv, error *err);

/* Gives --memory and --disk their defaults, which depend on the store's file system, and holds them
 * and the threads to the process's limits. A private daemon is one of several on its machine. */
void choose_budgets(service *s, bool is_private);
