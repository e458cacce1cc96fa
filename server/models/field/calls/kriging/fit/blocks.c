/* The likelihood as a product over blocks of neighbouring observations, each given the nearest of
 * those before it (V88 in METHOD.md). With one block it is exact. */
#include "server/models/field/calls/kriging/fit/fitting.h"
#include "server/models/field/calls/kriging/nearby.h"

enum { FIRST_BLOCK = 128, BLOCK_SIZE = 32, MOST_GIVEN = 64, NEAREST = 16 };

typedef struct {
    precedence order;
    block *blocks;
    int32_t *starts; /* the first rank of each block, and the end */
} planning;

/* Each member's nearest, then each one's second nearest, and so on. */
static bool fill_block(void *context, size_t index) {
    const planning *p = context;
    block *b = &p->blocks[index];
    const int32_t start = p->starts[index], own = p->starts[index + 1] - start;
    int32_t nearest[BLOCK_SIZE][NEAREST];
    int found[BLOCK_SIZE] = {0};
    for (int i = 0; start > 0 && i < own; i++)
        found[i] = precedence_neighbours(&p->order, start + i, start, NEAREST, nearest[i]);
    for (int round = 0; start > 0 && round < NEAREST; round++)
        for (int i = 0; i < own && b->given < MOST_GIVEN; i++) {
            if (round >= found[i])
                continue;
            int at = 0;
            b->members[b->given] = p->order.order[nearest[i][round]];
            while (b->members[at] != b->members[b->given])
                at++;
            b->given += at == b->given;
        }
    for (b->size = b->given; b->size < b->given + own; b->size++)
        b->members[b->size] = p->order.order[start + b->size - b->given];
    return true;
}

bool blocks_create(block_list *out, const survey *s, const guess *g, const job *work, pool *memory,
                   error *err) {
    const size_t most = 2 * (size_t)s->count / BLOCK_SIZE + MOST_LEVELS;
    const mat3 metric = survey_metric(s, g);
    auto_pool scratch = {0};
    planning p = {.blocks = TAKE(memory, block, most), .starts = TAKE(&scratch, int32_t, most + 1)};
    int32_t *room = TAKE(memory, int32_t, FIRST_BLOCK + most * (BLOCK_SIZE + MOST_GIVEN));
    vec3 *places = TAKE(&scratch, vec3, s->count);
    for (int32_t i = 0; places && i < s->count; i++)
        places[i] = mat3_apply(&metric, s->points[i]);
    bool ok = ((p.blocks && p.starts && room && places) || OUT_OF_MEMORY(err)) &&
              precedence_create(&p.order, places, s->count, FIRST_BLOCK, true, work, &scratch, err);
    *out = (block_list){p.blocks, 0};
    for (int level = 0; ok && p.starts[out->count] < s->count; level++) {
        const int32_t begin = p.starts[out->count],
                      size = precedence_level_end(&p.order, level) - begin;
        int32_t parts = 1;
        while (level > 0 && size > parts * BLOCK_SIZE)
            parts *= 2;
        for (int32_t node = parts; node < 2 * parts; node++) {
            p.blocks[out->count].members = room;
            room += level ? BLOCK_SIZE + MOST_GIVEN : FIRST_BLOCK;
            p.starts[++out->count] = begin + node_end(size, node);
        }
    }
    if (ok)
        job_for(work, out->count, fill_block, &p);
    return ok;
}

bool blocks_whole(block_list *out, const survey *s, pool *memory, error *err) {
    int32_t *all = TAKE(memory, int32_t, s->count);
    for (int32_t i = 0; all && i < s->count; i++)
        all[i] = i;
    *out = (block_list){pool_copy(memory, &(block){all, 0, s->count}, sizeof(block)), 1};
    return (all && out->items) || OUT_OF_MEMORY(err);
}

bool blocks_thin(block_list *out, const block_list *all, size_t most, pool *memory, error *err) {
    *out = (block_list){TAKE(memory, block, most), MIN(most, all->count)};
    for (size_t i = 0; out->items && i < out->count; i++)
        out->items[i] = all->items[i * all->count / out->count];
    return out->items || OUT_OF_MEMORY(err);
}
