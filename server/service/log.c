#include "server/service/log.h"

#include <jansson.h>
#include <time.h>

const char *const LOG_LEVEL_NAMES[] = {"error", "warning", "info", NULL};

static log_level most_detailed = LOG_LEVEL_INFO;

void log_set_level(log_level most) {
    most_detailed = most;
}

void log_event(log_level level, const char *event, const char *format, ...) {
    if (level > most_detailed)
        return;
    struct timespec now;
    struct tm utc;
    char time[32];
    clock_gettime(CLOCK_REALTIME, &now);
    size_t used = strftime(time, sizeof time, "%FT%T", gmtime_r(&now.tv_sec, &utc));
    snprintf(time + used, sizeof time - used, ".%03dZ", (int)(now.tv_nsec / 1000000));
    json_auto_t *line =
        json_pack("{ssssss}", "time", time, "level", LOG_LEVEL_NAMES[level], "event", event);
    va_list arguments;
    va_start(arguments, format);
    json_object_update_new(line, json_vpack_ex(NULL, 0, format, arguments));
    va_end(arguments);
    char *text = json_dumps(line, JSON_COMPACT | JSON_REAL_PRECISION(6));
    if (text)
        fprintf(stderr, "%s\n", text);
    free(text);
}
