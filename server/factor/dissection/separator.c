/* Between a separator and its neighbours on one side, a maximum matching shows the smallest set
 * that covers all edges (Konig's theorem), and that set is a separator too. */
#include <string.h>

#include "common/numbers.h"
#include "server/factor/dissection/graph.h"

enum { MOST_ROUNDS = 10 };

typedef struct {
    const graph *g;
    uint8_t *side;
    /* The separator's vertices, and their neighbours on the side that is being entered. */
    int32_t *members, count;
    int64_t *start, *cursor;
    buffer list;
    int32_t *mate;    /* per neighbour: the position of its member + 1, or 0 */
    bool *matched;    /* per member */
    int32_t *visited; /* per member: the last search that reached it */
    int32_t search;
} exchange;

static const int32_t *neighbours(const exchange *x) {
    return BUFFER_ITEMS(&x->list, int32_t);
}

/* Pothen and Fan's search: look for a free neighbour first, and only then go deeper. */
static bool augment(exchange *x, int32_t member) {
    const int32_t *list = neighbours(x);
    x->visited[member] = x->search;
    for (int64_t *at = &x->cursor[member]; *at < x->start[member + 1]; ++*at)
        if (!x->mate[list[*at]]) {
            x->mate[list[*at]] = member + 1;
            return true;
        }
    for (int64_t at = x->start[member]; at < x->start[member + 1]; at++) {
        int32_t other = x->mate[list[at]] - 1;
        if (x->visited[other] != x->search && augment(x, other)) {
            x->mate[list[at]] = member + 1;
            return true;
        }
    }
    return false;
}

static bool list_neighbours(exchange *x, uint8_t into) {
    const graph *g = x->g;
    x->count = 0;
    x->list.size = 0;
    /* Fine wavelets, which have few neighbours, choose first. */
    for (int32_t v = g->size - 1; v >= 0; v--) {
        if (x->side[v] != SEPARATOR)
            continue;
        int32_t *next =
            buffer_extend(&x->list, (size_t)(g->start[v + 1] - g->start[v]) * sizeof *next);
        if (!next)
            return false;
        for (int64_t at = g->start[v]; at < g->start[v + 1]; at++) {
            *next = g->neighbours[at];
            next += x->side[g->neighbours[at]] == into;
        }
        x->list.size = (size_t)((char *)next - x->list.data);
        x->cursor[x->count] = x->start[x->count];
        x->matched[x->count] = false;
        x->members[x->count++] = v;
        x->start[x->count] = (int64_t)BUFFER_COUNT(&x->list, int32_t);
    }
    return true;
}

/* Members that leave go to the far side, and their neighbours take their place. */
static void move(exchange *x, uint8_t into, bool whole) {
    const int32_t *list = neighbours(x);
    /* The last search reached exactly the members that must leave. With `whole`, all leave but
     * those that an alternating path joins to a free neighbour: the same size, further on. */
    for (int32_t m = 0; m < x->count; m++)
        x->matched[m] = whole || x->visited[m] == x->search;
    for (bool changed = whole; changed;) {
        changed = false;
        for (int32_t m = 0; m < x->count; m++)
            for (int64_t at = x->start[m]; x->matched[m] && at < x->start[m + 1]; at++)
                if (!x->mate[list[at]] || !x->matched[x->mate[list[at]] - 1]) {
                    x->matched[m] = false;
                    changed = true;
                }
    }
    for (int32_t m = 0; m < x->count; m++)
        for (int64_t at = x->start[m]; x->matched[m] && at < x->start[m + 1]; at++)
            x->side[list[at]] = SEPARATOR;
    for (int32_t m = 0; m < x->count; m++)
        if (x->matched[m])
            x->side[x->members[m]] = into == LEFT ? RIGHT : LEFT;
}

static void exchange_with(exchange *x, uint8_t into, bool whole) {
    memset(x->mate, 0, (size_t)x->g->size * sizeof *x->mate);
    for (bool grew = true; grew;) {
        grew = false;
        x->search++;
        for (int32_t m = 0; m < x->count; m++)
            if (!x->matched[m])
                grew |= x->matched[m] = augment(x, m);
    }
    move(x, into, whole);
}

/* The separator's size over the smaller side's: a smaller one is no gain if it only cuts off a
 * corner. */
static double cost(const graph *g, const uint8_t *side, int32_t count[3]) {
    count[LEFT] = count[RIGHT] = count[SEPARATOR] = 0;
    for (int32_t v = 0; v < g->size; v++)
        count[side[v]]++;
    return count[SEPARATOR] / (MIN(count[LEFT], count[RIGHT]) + 1e-9);
}

bool separator_refine(const graph *g, uint8_t *side) {
    pool scratch = {0};
    int32_t count[3];
    double least = cost(g, side, count);
    int32_t most = count[SEPARATOR];
    exchange x = {g,
                  TAKE(&scratch, uint8_t, g->size),
                  TAKE(&scratch, int32_t, most),
                  .start = TAKE(&scratch, int64_t, most + 1),
                  .cursor = TAKE(&scratch, int64_t, most),
                  .mate = TAKE(&scratch, int32_t, g->size),
                  .matched = TAKE(&scratch, bool, most),
                  .visited = TAKE(&scratch, int32_t, most)};
    bool ok = !scratch.failed;
    uint8_t larger = count[LEFT] >= count[RIGHT] ? LEFT : RIGHT, into = larger;
    for (int round = 0, idle = 0; ok && round < MOST_ROUNDS && idle < 2; round++, into = !into) {
        memcpy(x.side, side, (size_t)g->size);
        if (!(ok = list_neighbours(&x, into)))
            break;
        exchange_with(&x, into, into == larger);
        double now = cost(g, x.side, count);
        idle = now < 0.998 * least ? 0 : idle + 1;
        if (now <= least) {
            least = now;
            larger = count[LEFT] >= count[RIGHT] ? LEFT : RIGHT;
            memcpy(side, x.side, (size_t)g->size);
        }
    }
    buffer_release(&x.list);
    pool_release(&scratch);
    return ok;
}
