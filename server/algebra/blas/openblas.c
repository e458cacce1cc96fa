#include "server/algebra/blas/openblas.h"

#include <dlfcn.h>

static openblas_routines routines;

static void find_routines(void) {
    Dl_info where;
    void *library = dladdr(dlsym(RTLD_NEXT, "openblas_get_corename"), &where)
                        ? dlopen(where.dli_fname, RTLD_LAZY | RTLD_NOLOAD)
                        : NULL;
    if (!library)
        return;
    routines = (openblas_routines){dlsym(library, "cblas_dgemm"), dlsym(library, "cblas_dsyrk"),
                                   dlsym(library, "cblas_dtrsm")};
    dlclose(library);
}

const openblas_routines *openblas(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, find_routines);
    return &routines;
}
