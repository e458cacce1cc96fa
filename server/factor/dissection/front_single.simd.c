/* The arithmetic of a front in floats. */
#include <stdint.h>

typedef float real;
typedef int32_t real_bits;

#include "server/factor/dissection/front_kernels.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

SIMD_FUNCTION(front_work_single, (const front_task *task, int index, bool *positive),
              (task, index, positive)) {
#ifdef __x86_64__
    /* Fill can decay below the normal floats, where some processors are a hundred times slower. */
    unsigned mode = _MM_GET_FLUSH_ZERO_MODE();
    _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
#endif
    *positive = run_stage(task, index);
#ifdef __x86_64__
    _MM_SET_FLUSH_ZERO_MODE(mode);
#endif
}
