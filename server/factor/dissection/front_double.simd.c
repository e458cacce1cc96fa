/* The arithmetic of a front in doubles. */
#include <stdint.h>

typedef double real;
typedef int64_t real_bits;

#include "server/factor/dissection/front_kernels.h"

SIMD_FUNCTION(front_work_double, (const front_task *task, int index, bool *usable),
              (task, index, usable)) {
    *usable = run_stage(task, index);
}
