#include "client/cli/output/file.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *volatile unfinished;

static void remove_and_stop(int number) {
    if (unfinished)
        unlink(unfinished);
    signal(number, SIG_DFL);
    raise(number);
}

bool output_open(output_file *f, const char *path, error *err) {
    f->path = path;
    snprintf(f->temporary, sizeof f->temporary, "%s.XXXXXX", path);
    mode_t mask = umask(0);
    umask(mask);
    int descriptor = mkstemp(f->temporary);
    f->stream = descriptor >= 0 ? fdopen(descriptor, "w") : NULL;
    if (!f->stream)
        return INVALID(err, NULL, "cannot write %s: %s", path, strerror(errno));
    fchmod(descriptor, 0666 & ~mask);
    unfinished = f->temporary;
    signal(SIGINT, remove_and_stop);
    signal(SIGTERM, remove_and_stop);
    return true;
}

bool output_close(output_file *f, bool complete, error *err) {
    bool written = fflush(f->stream) == 0 && !ferror(f->stream) &&
                   (!complete || fsync(fileno(f->stream)) == 0);
    written &= fclose(f->stream) == 0;
    bool kept =
        complete && ((written && rename(f->temporary, f->path) == 0) ||
                     FAIL(err, ERROR_SYSTEM, "cannot write %s: %s", f->path, strerror(errno)));
    if (!kept)
        unlink(f->temporary);
    unfinished = NULL;
    return kept;
}
