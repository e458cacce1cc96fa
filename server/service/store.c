#include "server/service/store.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

#include "server/service/factor_file.h"
#include "server/service/mapping.h"

static const char FINISHED[] = ".wavecut", UNFINISHED[] = ".part";

typedef struct {
    char text[ID_LENGTH + 16];
} file_name;

static file_name name_of(const char *id, const char *suffix) {
    file_name name;
    snprintf(name.text, sizeof name.text, "%.*s%s", ID_LENGTH, id, suffix);
    return name;
}

bool store_open(store *s, const char *path, error *err) {
    char partial[PATH_MAX];
    snprintf(partial, sizeof partial, "%s/", path);
    for (char *slash = strchr(partial + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = 0;
        mkdir(partial, 0700);
        *slash = '/';
    }
    s->folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return s->folder >= 0 ||
           FAIL(err, ERROR_SYSTEM, "the store %s cannot be opened: %s", path, strerror(errno));
}

void store_close(store *s) {
    close(s->folder);
    s->folder = -1;
}

/* Appends a stored_file, with only its id, for each file with this suffix that is related to `kin`,
 * unless that is NULL. */
static bool list_ids(const store *s, const char *suffix, const char *kin, buffer *files) {
    int copy = openat(s->folder, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *listing = copy < 0 ? NULL : fdopendir(copy);
    if (!listing && copy >= 0)
        close(copy);
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        stored_file file = {0};
        memcpy(file.id, entry->d_name, strnlen(entry->d_name, ID_LENGTH));
        if (id_is_valid(file.id) && strcmp(entry->d_name + ID_LENGTH, suffix) == 0 &&
            (!kin || ids_are_related(file.id, kin)))
            buffer_append(files, &file, sizeof file);
    }
    return listing && closedir(listing) == 0 && !files->failed;
}

static int less_recently_used(const void *left, const void *right) {
    const stored_file *a = left, *b = right;
    return (a->last_used > b->last_used) - (a->last_used < b->last_used);
}

bool store_list(const store *s, buffer *files) {
    return store_list_related(s, NULL, files);
}

bool store_list_related(const store *s, const char *id, buffer *files) {
    if (!list_ids(s, FINISHED, id, files))
        return false;
    stored_file *list = BUFFER_ITEMS(files, stored_file);
    size_t count = BUFFER_COUNT(files, stored_file);
    struct stat status;
    for (size_t i = 0; i < count; i++)
        if (store_status(s, list[i].id, &status)) {
            list[i].bytes = (uint64_t)status.st_size;
            list[i].last_used =
                (double)status.st_atim.tv_sec + 1e-9 * (double)status.st_atim.tv_nsec;
        }
    if (count > 1)
        qsort(list, count, sizeof *list, less_recently_used);
    return true;
}

bool store_status(const store *s, const char *id, struct stat *status) {
    return fstatat(s->folder, name_of(id, FINISHED).text, status, 0) == 0 &&
           S_ISREG(status->st_mode);
}

void store_touch(const store *s, const char *id) {
    struct timespec times[2] = {{0}, {.tv_nsec = UTIME_OMIT}};
    clock_gettime(CLOCK_REALTIME, &times[0]); /* finer than the file system's own clock */
    utimensat(s->folder, name_of(id, FINISHED).text, times, 0);
}

bool store_remove(const store *s, const char *id) {
    return unlinkat(s->folder, name_of(id, FINISHED).text, 0) == 0 || errno == ENOENT;
}

uint64_t store_free_bytes(const store *s) {
    struct statvfs space;
    return fstatvfs(s->folder, &space) == 0 ? (uint64_t)space.f_bavail * space.f_frsize
                                            : UINT64_MAX / 4;
}

uint64_t stored_bytes(const buffer *files) {
    uint64_t total = 0;
    for (size_t i = 0; i < BUFFER_COUNT(files, stored_file); i++)
        total += BUFFER_ITEMS(files, stored_file)[i].bytes;
    return total;
}

store_usage store_measure(const store *s) {
    buffer files = {0};
    store_list(s, &files);
    store_usage usage = {(int)BUFFER_COUNT(&files, stored_file), stored_bytes(&files)};
    buffer_release(&files);
    return usage;
}

/* A lock counts only while its file still has the name: the last holder may have renamed it. */
static bool is_still_named(const store *s, const char *name, int descriptor) {
    struct stat named, held;
    return fstatat(s->folder, name, &named, 0) == 0 && fstat(descriptor, &held) == 0 &&
           named.st_ino == held.st_ino;
}

void store_sweep_one(const store *s, const char *id) {
    file_name name = name_of(id, UNFINISHED);
    int descriptor = openat(s->folder, name.text, O_RDWR | O_CLOEXEC | O_NOFOLLOW);
    if (descriptor < 0)
        return;
    if (flock(descriptor, LOCK_EX | LOCK_NB) == 0 && is_still_named(s, name.text, descriptor))
        unlinkat(s->folder, name.text, 0);
    close(descriptor);
}

void store_sweep(const store *s) {
    buffer files = {0};
    list_ids(s, UNFINISHED, NULL, &files);
    for (size_t i = 0; i < BUFFER_COUNT(&files, stored_file); i++)
        store_sweep_one(s, BUFFER_ITEMS(&files, stored_file)[i].id);
    buffer_release(&files);
}

static void report_unwritable(error *err) {
    error_set(err, errno == ENOSPC || errno == EDQUOT ? ERROR_DISK_FULL : ERROR_SYSTEM, NULL,
              "the store cannot be written: %s", strerror(errno));
}

static int open_finished(const store *s, const char *id, error *err) {
    file_name name = name_of(id, FINISHED);
    /* Access times order eviction, and a listing is not a use. Only the owner may ask for that. */
    int descriptor = openat(s->folder, name.text, O_RDONLY | O_CLOEXEC | O_NOATIME);
    if (descriptor < 0 && errno == EPERM)
        descriptor = openat(s->folder, name.text, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        error_set(err, errno == ENOENT ? ERROR_NOT_FOUND : ERROR_SYSTEM, NULL,
                  "operator %s cannot be opened: %s", id, strerror(errno));
    return descriptor;
}

bool store_read(const store *s, const char *id, const char *part, buffer *out, error *err) {
    int descriptor = open_finished(s, id, err);
    if (descriptor < 0)
        return false;
    bool ok = factor_file_read_section(descriptor, part, out, err);
    close(descriptor);
    return ok;
}

int store_claim(const store *s, const char *id, error *err) {
    file_name name = name_of(id, UNFINISHED);
    for (;;) {
        int descriptor =
            openat(s->folder, name.text, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
        bool locked = descriptor >= 0 && flock(descriptor, LOCK_EX) == 0;
        bool ours = locked && is_still_named(s, name.text, descriptor);
        if (ours && ftruncate(descriptor, 0) == 0)
            return descriptor;
        if (descriptor >= 0 && !locked)
            error_set(err, ERROR_SYSTEM, NULL,
                      "the store's file system does not lock files (flock: %s); mount it "
                      "with locks, or give --store a folder on another",
                      strerror(errno));
        else
            report_unwritable(err);
        if (descriptor >= 0)
            close(descriptor);
        if (ours || !locked)
            return -1;
    }
}

bool store_commit(const store *s, const char *id, int descriptor, error *err) {
    if (fdatasync(descriptor) != 0 || renameat(s->folder, name_of(id, UNFINISHED).text, s->folder,
                                               name_of(id, FINISHED).text) != 0) {
        report_unwritable(err);
        store_abandon(s, id, descriptor);
        return false;
    }
    close(descriptor);
    fsync(s->folder);
    return true;
}

void store_abandon(const store *s, const char *id, int descriptor) {
    unlinkat(s->folder, name_of(id, UNFINISHED).text, 0);
    close(descriptor);
}

static bool read_descriptor(mapped_file *file, const char *id, error *err) {
    const section *text = sections_find(&file->parts, "operator", "descriptor");
    file->descriptor = text ? json_loadb(text->data, text->bytes, 0, NULL) : NULL;
    return recorded_is(file->descriptor, "id", id) ||
           FAIL(err, ERROR_DAMAGED, "the file holds another operator than its name says");
}

bool store_map(const store *s, const char *id, mapped_file *file, error *err) {
    *file = (mapped_file){0};
    int descriptor = open_finished(s, id, err);
    if (descriptor < 0)
        return false;
    bool sized = fstat(descriptor, &file->status) == 0 && file->status.st_size > 0;
    size_t size = (size_t)file->status.st_size;
    void *bytes = sized ? mapping_open(descriptor, size) : NULL;
    close(descriptor);
    if (!bytes)
        return sized ? OUT_OF_MEMORY(err) : FAIL(err, ERROR_DAMAGED, "the file is empty");
    file->bytes = bytes;
    if (factor_file_parse(bytes, size, &file->parts, err) && read_descriptor(file, id, err))
        return true;
    mapped_file_release(file);
    return false;
}

bool mapped_file_is_intact(const store *s, const char *id, const mapped_file *file) {
    struct stat now;
    /* The page at the new end gives zeros without a fault. */
    bool shorter = store_status(s, id, &now) && now.st_ino == file->status.st_ino &&
                   now.st_size < file->status.st_size;
    return !shorter && !mapping_has_faulted(file->bytes);
}

void mapped_file_release(mapped_file *file) {
    if (file->bytes)
        mapping_close(file->bytes, (size_t)file->status.st_size);
    json_decref(file->descriptor);
    file->bytes = NULL;
    file->descriptor = NULL;
}
