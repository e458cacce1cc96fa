/* What a client and an operator hold. */
#pragma once

#include <curl/curl.h>
#include <jansson.h>

#include "client/lib/private_daemon.h"
#include "client/lib/wavecut.h"
#include "common/buffer.h"
#include "common/pool.h"

struct wavecut_client {
    CURL *curl;
    pid_t process; /* whose connection that is */
    buffer server, token;
    bool is_private, connected;
    private_daemon daemon;
    double request_seconds, retry_seconds;
    wavecut_progress *on_progress;
    void *progress_context;
    /* Of the last call. */
    char error[1024];
    buffer warnings, reply;
    char fields[256]; /* that the error or the warnings name */
    long http_status;
    bool lacks_operator; /* the problem's code says so */
    double retry_after;  /* seconds */
    bool started_build;  /* rather than joined another client's */
    pool results;
};

struct wavecut_operator {
    wavecut_client *client;
    char *request; /* NULL if opened by id */
    char *descriptor;
    char id[72];
    bool cached;
    size_t point_count, dimension, atom_count;
    double distortion, nonelectrostatic_energy;
};
