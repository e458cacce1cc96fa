#include "client/cli/output/file.h"

#include <libgen.h>
#include <sys/stat.h>

#include "common/buffer.h"

static const char *volatile unfinished;

static const job *renaming_notes;
static buffer inputs; /* a struct stat for each */

void output_report_to(const job *notes) {
    renaming_notes = notes;
}

static bool is_input(const struct stat *file) {
    const struct stat *all = BUFFER_ITEMS(&inputs, struct stat);
    bool found = inputs.failed;
    for (size_t i = 0; i < BUFFER_COUNT(&inputs, struct stat); i++)
        found |= all[i].st_dev == file->st_dev && all[i].st_ino == file->st_ino;
    return found;
}

void output_spare(const char *input) {
    struct stat file;
    if (stat(input, &file) == 0 && !is_input(&file))
        buffer_append(&inputs, &file, sizeof file);
}

/* An earlier copy stays too. */
static bool keep_as_copy(const char *target, const char *name, const char *reason) {
    struct stat file;
    char copy[PATH_MAX + 16];
    snprintf(copy, sizeof copy, "%s~", target);
    for (int number = 2; lstat(copy, &file) == 0; number++)
        snprintf(copy, sizeof copy, "%s.~%d~", target, number);
    if (rename(target, copy) != 0)
        return false;
    job_warn(renaming_notes, "%s %s; it was kept as %s", name, reason, basename(copy));
    return true;
}

bool output_move_aside(const char *path) {
    struct stat file;
    if (stat(path, &file) != 0 || !S_ISREG(file.st_mode))
        return false;
    if (!is_input(&file) && !keep_as_copy(path, path, "is left from an earlier run"))
        job_warn(renaming_notes, "%s is left from an earlier run, and cannot be renamed", path);
    return true;
}

/* realpath cannot follow a link to a file that is yet to be made. */
bool output_target(const char *path, char target[PATH_MAX]) {
    enum { MOST_LINKS = 40 };
    char name[2 * PATH_MAX], folder[PATH_MAX], link[PATH_MAX];
    snprintf(name, sizeof name, "%s", path);
    for (int links = 0; links < MOST_LINKS; links++) {
        snprintf(link, sizeof link, "%s", basename(name));
        if (!realpath(dirname(name), folder))
            return false;
        if (snprintf(target, PATH_MAX, "%s/%s", folder, link) >= PATH_MAX)
            return errno = ENAMETOOLONG, false;
        const ssize_t length = readlink(target, link, sizeof link - 1);
        if (length < 0)
            return true;
        link[length] = 0;
        snprintf(name, sizeof name, "%s/%s", *link == '/' ? "" : folder, link);
    }
    return errno = ELOOP, false;
}

static void remove_and_stop(int number) {
    if (unfinished)
        unlink(unfinished);
    signal(number, SIG_DFL);
    raise(number);
}

static bool refuse(const char *path, error *err) {
    return INVALID(err, NULL, "cannot write %s: %s", path, strerror(errno));
}

static bool is_stream(const char *path) {
    struct stat file;
    return stat(path, &file) == 0 && !S_ISREG(file.st_mode) && !S_ISDIR(file.st_mode);
}

static FILE *open_temporary(output_file *f) {
    const mode_t mask = umask(0);
    umask(mask);
    struct stat old = {.st_mode = 0666 & ~mask, .st_uid = (uid_t)-1, .st_gid = (gid_t)-1};
    if (!output_target(f->path, f->target) ||
        (stat(f->path, &old) == 0 ? access(f->path, W_OK) != 0 : errno != ENOENT))
        return NULL;
    if (S_ISDIR(old.st_mode))
        return errno = EISDIR, NULL;
    snprintf(f->temporary, sizeof f->temporary, "%s.XXXXXX", f->target);
    const int descriptor = mkstemp(f->temporary);
    if (descriptor < 0)
        return NULL;
    /* What the old group was allowed must not go to another. */
    const bool same_group = fchown(descriptor, old.st_uid, old.st_gid) == 0 ||
                            fchown(descriptor, (uid_t)-1, old.st_gid) == 0;
    fchmod(descriptor, old.st_mode & (same_group ? 0777 : 0707));
    return fdopen(descriptor, "w");
}

bool output_open(output_file *f, const char *path, error *err) {
    f->path = path;
    *f->temporary = 0;
    if (!(f->stream = is_stream(path) ? fopen(path, "w") : open_temporary(f)))
        return refuse(path, err);
    unfinished = f->temporary;
    signal(SIGINT, remove_and_stop);
    signal(SIGTERM, remove_and_stop);
    return true;
}

bool output_check(const char *path, error *err) {
    output_file trial;
    if (is_stream(path))
        return access(path, W_OK) == 0 || refuse(path, err);
    return output_open(&trial, path, err) && !output_close(&trial, false, err);
}

static bool put_in_place(const output_file *f) {
    struct stat old;
    return (stat(f->target, &old) != 0 || !is_input(&old) ||
            keep_as_copy(f->target, f->path, "is an input too")) &&
           rename(f->temporary, f->target) == 0;
}

bool output_close(output_file *f, bool complete, error *err) {
    const bool is_direct = !*f->temporary;
    bool written = fflush(f->stream) == 0 && !ferror(f->stream) &&
                   (!complete || is_direct || fsync(fileno(f->stream)) == 0);
    written &= fclose(f->stream) == 0;
    bool kept =
        complete && ((written && (is_direct || put_in_place(f))) ||
                     FAIL(err, ERROR_SYSTEM, "cannot write %s: %s", f->path, strerror(errno)));
    if (!kept && !is_direct)
        unlink(f->temporary);
    unfinished = NULL;
    return kept;
}
