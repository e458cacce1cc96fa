/* A hash table from 64-bit keys to consecutive numbers, in order of first sight. A zeroed map is
 * empty. */
#pragma once

#include "common/standard.h"

typedef struct {
    struct key_slot *slots;
    size_t capacity;
    int32_t count;
} key_map;

/* The number of `key`; a new key gets `count`, which then grows. -1 when out of memory. */
int32_t key_map_number(key_map *map, uint64_t key);
void key_map_release(key_map *map);
