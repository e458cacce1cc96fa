/* Operators as clients see them, with their state at this moment. */
#pragma once

#include "server/service/entries.h"

/* The descriptor in a stored file, with its size, or NULL. */
json_t *stored_descriptor(const service *s, const char *id, error *err);

/* New references, or NULL. */
json_t *entry_describe(const entry *e);
json_t *service_list(service *s);
