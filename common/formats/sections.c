#include "common/formats/sections.h"

void sections_add(sections *list, const char *owner, const char *part, const void *data,
                  size_t bytes) {
    if (list->count == MAX_SECTIONS) {
        list->overflowed = true;
        return;
    }
    section *added = &list->items[list->count++];
    *added = (section){.data = data, .bytes = bytes};
    snprintf(added->name, sizeof added->name, "%s.%s", owner, part);
}

void sections_append(sections *list, const sections *more, int first) {
    list->overflowed |= more->overflowed || list->count + more->count - first > MAX_SECTIONS;
    for (int i = first; !list->overflowed && i < more->count; i++)
        list->items[list->count++] = more->items[i];
}

const section *sections_find(const sections *list, const char *owner, const char *part) {
    char name[SECTION_NAME_SIZE];
    snprintf(name, sizeof name, "%s.%s", owner, part);
    for (int i = 0; i < list->count; i++)
        if (strcmp(list->items[i].name, name) == 0)
            return &list->items[i];
    return NULL;
}

const void *sections_array(const sections *list, const char *owner, const char *part,
                           size_t item_size, size_t *count) {
    const section *found = sections_find(list, owner, part);
    bool whole = found && found->bytes % item_size == 0;
    *count = whole ? found->bytes / item_size : 0;
    return whole ? found->data : NULL;
}

const void *sections_exact(const sections *list, const char *owner, const char *part,
                           size_t item_size, size_t count) {
    size_t found;
    const void *data = sections_array(list, owner, part, item_size, &found);
    return found == count ? data : NULL;
}

bool indices_within(const int32_t *index, size_t count, int32_t low, int32_t end) {
    bool wrong = false;
    for (size_t i = 0; i < count; i++)
        wrong |= (index[i] < low) | (index[i] >= end);
    return !wrong;
}
