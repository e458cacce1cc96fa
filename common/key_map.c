#include "common/key_map.h"

struct key_slot {
    uint64_t key;
    int32_t rank; /* number + 1; 0 marks a free slot */
};

static struct key_slot *find(const key_map *map, uint64_t key) {
    const uint64_t golden_ratio = 0x9e3779b97f4a7c15U;
    size_t at = (size_t)((key ^ key >> 31) * golden_ratio >> 32);
    for (;; at++) {
        struct key_slot *slot = &map->slots[at & (map->capacity - 1)];
        if (!slot->rank || slot->key == key)
            return slot;
    }
}

static bool grow(key_map *map) {
    key_map larger = {.capacity = map->capacity ? 2 * map->capacity : 256, .count = map->count};
    larger.slots = calloc(larger.capacity, sizeof *larger.slots);
    if (!larger.slots)
        return false;
    for (size_t i = 0; i < map->capacity; i++)
        if (map->slots[i].rank)
            *find(&larger, map->slots[i].key) = map->slots[i];
    free(map->slots);
    *map = larger;
    return true;
}

int32_t key_map_number(key_map *map, uint64_t key) {
    if (2 * (size_t)map->count >= map->capacity && !grow(map))
        return -1;
    struct key_slot *slot = find(map, key);
    if (!slot->rank)
        *slot = (struct key_slot){key, ++map->count};
    return slot->rank - 1;
}

void key_map_release(key_map *map) {
    free(map->slots);
    *map = (key_map){0};
}
