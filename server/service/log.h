/* Structured logs: one JSON object per line on standard error. */
#pragma once

typedef enum { LOG_LEVEL_ERROR, LOG_LEVEL_WARNING, LOG_LEVEL_INFO } log_level;

extern const char *const LOG_LEVEL_NAMES[];

/* Call before any thread starts. */
void log_set_level(log_level most);

/* `format` and the arguments are those of json_pack, for an object. Strings must be UTF-8. */
void log_event(log_level level, const char *event, const char *format, ...);
