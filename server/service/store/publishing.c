#include "server/service/store/publishing.h"

#include <sodium.h>
#include <sys/file.h>
#include <xxhash.h>

#include "server/service/store/files.h"

static const char CLAIM[] = ".lock", UNFINISHED[] = ".part";

/* In seconds. */
static const double SILENT_CLAIM = 30; /* its holder may be suspended */
static const double ABANDONED = 3600;  /* an unfinished file from another machine */
static const double JUST_USED = 0.25;  /* a file that a full disk does not evict */
static const double LONGEST_WAIT = 30, LONGEST_VAIN_WAIT = 3; /* for room */
enum { MOST_REWRITES = 8 };

static void pause_for(double seconds) {
    nanosleep(&(struct timespec){0, (long)(1e9 * seconds)}, NULL);
}

int claim_take(const store *s, const char *id) {
    int claim = open(store_path_of(s, id, CLAIM).text, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW,
                     s->file_mode);
    struct stat status = {0};
    double heard_at = clock_seconds();
    while (claim >= 0 && flock(claim, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK &&
           clock_seconds() - heard_at < SILENT_CLAIM) {
        time_t renewed = status.st_mtime;
        if (fstat(claim, &status) == 0 && status.st_mtime != renewed)
            heard_at = clock_seconds();
        pause_for(0.02);
    }
    claim_renew(claim);
    return claim;
}

void claim_renew(int claim) {
    if (claim >= 0)
        futimens(claim, NULL);
}

void claim_release(const store *s, const char *id, int claim) {
    if (claim < 0)
        return;
    unlink(store_path_of(s, id, CLAIM).text);
    close(claim);
}

/* ".MACHINE.", as the names of its unfinished files have it. */
static void name_machine(char name[19]) {
    char host[256] = "";
    gethostname(host, sizeof host - 1);
    snprintf(name, 19, ".%016llx.", (unsigned long long)XXH3_64bits(host, strlen(host)));
}

static bool report_unwritable(error *err) {
    error_kind kind = errno == ENOSPC || errno == EDQUOT   ? ERROR_DISK_FULL
                      : errno == ENOENT || errno == ESTALE ? ERROR_BUSY
                                                           : ERROR_SYSTEM;
    return FAIL(err, kind, "the store cannot be written: %s", strerror(errno));
}

static bool write_and_rename(const store *s, const char *id, const sections *parts, error *err) {
    char machine[19], suffix[64];
    name_machine(machine);
    snprintf(suffix, sizeof suffix, "%s%08x%08x%s", machine, randombytes_random(),
             randombytes_random(), UNFINISHED);
    const store_path own = store_path_of(s, id, suffix);
    int descriptor = open(own.text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (descriptor < 0)
        return report_unwritable(err);
    if (s->shared) /* whatever the umask */
        fchmod(descriptor, s->file_mode);
    /* A request alone is not worth the wait: after a power cut its checksum tells. */
    const bool is_cheap = factor_file_size(parts) < SMALL_FILE_BYTES;
    flock(descriptor, LOCK_EX | LOCK_NB); /* tells a sweep on this machine that it is alive */
    bool ok = (factor_file_write(descriptor, parts) && (is_cheap || fdatasync(descriptor) == 0) &&
               rename(own.text, store_path_of(s, id, FINISHED_SUFFIX).text) == 0) ||
              report_unwritable(err);
    if (!ok)
        unlink(own.text);
    close(descriptor);
    return ok;
}

/* Evicts twice what is missing, since others are filling the disk too. False, with nothing evicted,
 * if the whole store would not do. */
static bool make_room(const store *s, uint64_t bytes, bool spare_just_used) {
    auto_buffer files = {0};
    store_list(s, &files);
    uint64_t room = store_space_of(s).free, freed = 0;
    uint64_t missing = bytes > room ? bytes - room : bytes; /* a quota does not show as space */
    bool helps = missing <= stored_bytes(&files);
    for (size_t i = 0; helps && i < BUFFER_COUNT(&files, stored_file) && freed < 2 * missing; i++) {
        const stored_file *file = &BUFFER_ITEMS(&files, stored_file)[i];
        if (!(spare_just_used && file->idle < JUST_USED) && store_remove(s, file->id))
            freed += file->bytes;
    }
    return helps;
}

bool publish_operator(const store *s, const char *id, const sections *parts, const job *work,
                      error *err) {
    const uint64_t bytes = factor_file_size(parts);
    double waited = 0, in_vain = 0;
    for (int rewrites = 0; !write_and_rename(s, id, parts, err);) {
        if (err->kind == ERROR_BUSY && rewrites++ < MOST_REWRITES && store_restore(s, err))
            continue;
        if (err->kind != ERROR_DISK_FULL || bytes > store_space_of(s).total ||
            waited > LONGEST_WAIT || in_vain > LONGEST_VAIN_WAIT)
            return false;
        double pause = 0.02 + 1e-3 * randombytes_uniform(100); /* apart from other builders */
        in_vain = make_room(s, bytes, waited < LONGEST_WAIT / 3) ? 0 : in_vain + pause;
        job_progress(work, "store", 0.95);
        pause_for(pause);
        waited += pause;
    }
    return true;
}

/* A lock may not be seen on other machines, so their files go by age. To remove the file of a
 * builder that lives costs it one more write. */
static void sweep_file(void *context, const char *id, const char *suffix) {
    if (!text_ends_with(suffix, UNFINISHED) && strcmp(suffix, CLAIM) != 0)
        return;
    char machine[19];
    name_machine(machine);
    const store_path path = store_path_of(context, id, suffix);
    int descriptor = open(path.text, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
    struct stat status;
    if (descriptor < 0)
        return;
    bool lock_tells = strcmp(suffix, CLAIM) == 0 || strstr(suffix, machine) == suffix;
    if ((lock_tells && flock(descriptor, LOCK_SH | LOCK_NB) == 0) ||
        (fstat(descriptor, &status) == 0 && difftime(time(NULL), status.st_mtime) > ABANDONED))
        unlink(path.text);
    close(descriptor);
}

void sweep_leftovers(const store *s) {
    store_visit(s, sweep_file, (void *)s);
}
