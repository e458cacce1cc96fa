/* The arithmetic of a front in floats. */
#include <stdint.h>

typedef float real;
typedef int32_t real_bits;

#include "server/factor/dissection/front_kernels.h"

SIMD_FUNCTION(front_work_single, (const front_task *task, int index, bool *usable),
              (task, index, usable)) {
    unsigned mode = flush_subnormals();
    *usable = run_stage(task, index);
    restore_subnormals(mode);
}
