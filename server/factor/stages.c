/* One solve on two cores. Each panel belongs to one of two lanes. Within a stage, no panel has a
 * row among the columns of a panel of the other lane, so the lanes can run side by side. Their sums
 * are kept apart even on one core, and so the result does not depend on the number of threads. */
#include "common/buffer.h"
#include "server/factor/panels.h"

/* A lane with fewer values takes less time than handing it to a thread. */
enum { LEAST_SHARED_VALUES = 12000 };

/* The first panel of the other lane in which this one has a row. */
static int32_t first_conflict(const triangular *l, const uint8_t *lanes, const int32_t *panel_of,
                              int32_t index) {
    const panel *p = &l->panels[index];
    for (const int32_t *row = l->rows + p->rows; row < l->rows + p->rows + p->height; row++)
        if (lanes[panel_of[*row]] != lanes[index])
            return panel_of[*row];
    return l->panel_count;
}

bool stages_create(triangular *l, uint8_t *lanes, const int32_t *panel_of, pool *memory) {
    buffer starts = {0};
    bool alone_before = false;
    for (int32_t first = 0, end; first < l->panel_count; first = end) {
        int64_t values[2] = {0};
        end = l->panel_count;
        for (int32_t i = first; i < end; i++) {
            int32_t conflict = first_conflict(l, lanes, panel_of, i);
            end = MIN(end, conflict);
            values[lanes[i]] += (l->panels[i].width + l->panels[i].height) * l->panels[i].width;
        }
        bool alone = MIN(values[0], values[1]) < LEAST_SHARED_VALUES;
        if (alone)
            memset(lanes + first, 0, (size_t)(end - first));
        if (!(alone && alone_before))
            buffer_append(&starts, &first, sizeof first);
        alone_before = alone;
    }
    l->stage_count = (int32_t)BUFFER_COUNT(&starts, int32_t);
    buffer_append(&starts, &l->panel_count, sizeof l->panel_count);
    l->stages = BUFFER_ITEMS(&starts, int32_t);
    l->lanes = lanes;
    return pool_adopt(memory, starts.data) && !starts.failed;
}

typedef struct {
    const triangular *l;
    double *x, *apart;
    int width;
    int32_t stage;
    bool backward;
} solving;

static bool run_lane(void *context, size_t lane) {
    const solving *s = context;
    lane_pass pass = {s->l->stages[s->stage], s->l->stages[s->stage + 1], (int)lane, s->backward};
    narrow_lane(s->l, pass, s->x, s->apart, s->width);
    return true;
}

void stages_solve(const triangular *l, double *x, double *scratch, int width, const job *work) {
    memset(scratch, 0, (size_t)l->size * (size_t)width * sizeof *scratch);
    if (work->threads == 1) {
        narrow_lane(l, (lane_pass){0, l->panel_count, BOTH_LANES, false}, x, scratch, width);
        narrow_backward(l, x, width);
        return;
    }
    for (int32_t step = 0; step < 2 * l->stage_count; step++) {
        bool backward = step >= l->stage_count;
        int32_t stage = backward ? 2 * l->stage_count - 1 - step : step, first = l->stages[stage];
        bool shared = memchr(l->lanes + first, 1, (size_t)MAX(0, l->stages[stage + 1] - first));
        job_for(work, 1 + shared, run_lane, &(solving){l, x, scratch, width, stage, backward});
    }
}
