#include "client/cli/output/file.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *volatile unfinished;

enum { MOST_SPARED = 64 };
static struct {
    int count;
    struct stat files[MOST_SPARED];
    const job *notes;
} spared;

void output_spare(const char *input, const job *notes) {
    spared.notes = notes;
    if (spared.count + 2 > MOST_SPARED)
        return;
    spared.count += stat(input, &spared.files[spared.count]) == 0;
    spared.count += lstat(input, &spared.files[spared.count]) == 0;
}

/* An earlier copy stays too. */
static bool back_up(const char *path) {
    struct stat file;
    bool is_input = false;
    for (int i = 0; i < spared.count && lstat(path, &file) == 0; i++)
        is_input |= S_ISDIR(file.st_mode) == 0 && file.st_dev == spared.files[i].st_dev &&
                    file.st_ino == spared.files[i].st_ino;
    if (!is_input)
        return true;
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s~", path);
    for (int number = 2; lstat(copy, &file) == 0; number++)
        snprintf(copy, sizeof copy, "%s.~%d~", path, number);
    if (rename(path, copy) != 0)
        return false;
    job_warn(spared.notes, "%s is an input too; it was kept as %s", path, copy);
    return true;
}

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
        complete && ((written && back_up(f->path) && rename(f->temporary, f->path) == 0) ||
                     FAIL(err, ERROR_SYSTEM, "cannot write %s: %s", f->path, strerror(errno)));
    if (!kept)
        unlink(f->temporary);
    unfinished = NULL;
    return kept;
}
