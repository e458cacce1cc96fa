/* What a client and an operator hold. */
#pragma once

#include <curl/curl.h>
#include <jansson.h>
#include <sys/types.h>

#include "client/lib/wavecut.h"
#include "common/buffer.h"
#include "common/error.h"
#include "common/formats/json_arrays.h"
#include "common/pool.h"

typedef struct {
    pid_t pid; /* 0 while none runs */
    pid_t owner;
    int lifeline;
    char address[128];
    /* Once the daemon has gone, anyone can make a folder of that name. So its socket is reached by
     * a path through the open folder, which only this user can write. */
    int folder;
    char socket_path[48];
} private_daemon;

bool private_daemon_start(private_daemon *d, error *err);
void private_daemon_stop(private_daemon *d);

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

/* Forgets the outcome of the last call. */
void client_begin(wavecut_client *c);

wavecut_status client_fail(wavecut_client *c, wavecut_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* For a problem document, or the error in a descriptor. */
wavecut_status client_refused(wavecut_client *c, long http_status, const json_t *problem);

/* Adds those of a descriptor, or of a JSON reply. */
void client_note_warnings(wavecut_client *c, const json_t *reply);
