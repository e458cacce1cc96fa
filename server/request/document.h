/* Parsing a request body. */
#pragma once

#include <jansson.h>

#include "common/error.h"

/* jansson spends some 50 bytes on each value, so their number is limited as well as the bytes. */
enum { MAX_JSON_VALUES = 40000000 };

/* A JSON object; no bytes at all count as {}. On a syntax error, `err` points at the item that was
 * being read. */
json_t *document_parse(const char *text, size_t size, error *err);
