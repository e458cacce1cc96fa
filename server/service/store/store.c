#include "server/service/store/store.h"

#include <dirent.h>
#include <linux/magic.h>
#include <sys/vfs.h>

#include "server/service/store/files.h"

store_path store_path_of(const store *s, const char *id, const char *suffix) {
    store_path path;
    snprintf(path.text, sizeof path.text, "%s/%.*s%.80s", s->path, ID_LENGTH, id, suffix);
    return path;
}

static store_path finished(const store *s, const char *id) {
    return store_path_of(s, id, FINISHED_SUFFIX);
}

static bool check_trust(const store *s, const char *what, const char *path,
                        const struct stat *status, error *err) {
    const bool is_foreign = status->st_uid != geteuid();
    const bool is_open = S_ISDIR(status->st_mode) && (status->st_mode & (S_IWGRP | S_IWOTH));
    return s->shared || !(is_foreign || is_open) ||
           FAIL(err, ERROR_SYSTEM,
                "%s %.200s %s, who could change its answers; %s, or give --shared-store if you "
                "trust them",
                what, path,
                is_foreign ? "belongs to another user" : "can be written by other users",
                is_foreign ? "use a store of your own" : "run chmod go-w on it");
}

bool store_restore(const store *s, error *err) {
    store_path folder = store_path_of(s, "", "");
    int cause = 0;
    for (char *slash = strchr(folder.text + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = 0;
        if (mkdir(folder.text, 0700) != 0 && errno != EEXIST && errno != ENOENT)
            cause = errno;
        *slash = '/';
    }
    struct stat status;
    if (access(folder.text, R_OK | X_OK | (s->writable ? W_OK : 0)) != 0 ||
        stat(folder.text, &status) != 0)
        return FAIL(err, ERROR_SYSTEM,
                    "the store %s cannot be opened: %s; give --store another folder", s->path,
                    strerror(errno == ENOENT && cause ? cause : errno));
    return check_trust(s, "the store", s->path, &status, err);
}

bool store_open(store *s, const char *path, bool shared, error *err) {
    char here[PATH_MAX] = "";
    bool relative = path[0] != '/' && getcwd(here, sizeof here);
    s->writable = false;
    s->shared = shared;
    if (snprintf(s->path, sizeof s->path, "%s%s%s", relative ? here : "", relative ? "/" : "",
                 path) >= (int)sizeof s->path)
        return INVALID(err, NULL, "the path of the store is too long");
    if (!store_restore(s, err))
        return false;
    struct stat status;
    s->writable = access(s->path, W_OK) == 0;
    s->file_mode = 0600 | (shared && stat(s->path, &status) == 0 ? status.st_mode & 0066 : 0);
    return true;
}

bool store_visit(const store *s, void (*visit)(void *context, const char *id, const char *suffix),
                 void *context) {
    DIR *listing = opendir(s->path);
    if (!listing)
        return errno == ENOENT || errno == ESTALE;
    for (const struct dirent *entry; (entry = readdir(listing));) {
        char id[ID_LENGTH + 1] = "";
        memcpy(id, entry->d_name, strnlen(entry->d_name, ID_LENGTH));
        if (id_is_valid(id))
            visit(context, id, entry->d_name + ID_LENGTH);
    }
    return closedir(listing) == 0;
}

typedef struct {
    const store *s;
    const char *kin; /* or NULL */
    struct timespec now;
    buffer *files;
} listing;

static void list_file(void *context, const char *id, const char *suffix) {
    const listing *l = context;
    struct stat status;
    if (strcmp(suffix, FINISHED_SUFFIX) != 0 || (l->kin && !ids_are_related(id, l->kin)) ||
        !store_status(l->s, id, &status))
        return;
    stored_file file = {.bytes = (uint64_t)status.st_size,
                        .idle = (double)(l->now.tv_sec - status.st_atim.tv_sec) +
                                1e-9 * (double)(l->now.tv_nsec - status.st_atim.tv_nsec)};
    memcpy(file.id, id, ID_LENGTH);
    buffer_append(l->files, &file, sizeof file);
}

static int less_recently_used(const void *left, const void *right) {
    const stored_file *a = left, *b = right;
    return (a->idle < b->idle) - (a->idle > b->idle);
}

bool store_list(const store *s, buffer *files) {
    return store_list_related(s, NULL, files);
}

bool store_list_related(const store *s, const char *id, buffer *files) {
    listing l = {s, id, .files = files};
    clock_gettime(CLOCK_REALTIME, &l.now);
    bool ok = store_visit(s, list_file, &l) && !files->failed;
    if (BUFFER_COUNT(files, stored_file) > 1)
        qsort(files->data, BUFFER_COUNT(files, stored_file), sizeof(stored_file),
              less_recently_used);
    return ok;
}

bool store_status(const store *s, const char *id, struct stat *status) {
    return fstatat(AT_FDCWD, finished(s, id).text, status, 0) == 0 && S_ISREG(status->st_mode);
}

void store_touch(const store *s, const char *id) {
    struct timespec times[2] = {{0}, {.tv_nsec = UTIME_OMIT}};
    clock_gettime(CLOCK_REALTIME, &times[0]); /* finer than the file system's own clock */
    utimensat(AT_FDCWD, finished(s, id).text, times, 0);
}

bool store_remove(const store *s, const char *id) {
    return unlink(finished(s, id).text) == 0 || errno == ENOENT || errno == ESTALE;
}

store_space store_space_of(const store *s) {
    struct statfs space;
    if (statfs(s->path, &space) != 0 || space.f_blocks == 0)
        return (store_space){UINT64_MAX / 4, UINT64_MAX / 4, false};
    return (store_space){space.f_bavail * (uint64_t)space.f_bsize,
                         space.f_blocks * (uint64_t)space.f_bsize, space.f_type == TMPFS_MAGIC};
}

uint64_t stored_bytes(const buffer *files) {
    uint64_t total = 0;
    for (size_t i = 0; i < BUFFER_COUNT(files, stored_file); i++)
        total += BUFFER_ITEMS(files, stored_file)[i].bytes;
    return total;
}

store_usage store_measure(const store *s) {
    auto_buffer files = {0};
    store_list(s, &files);
    return (store_usage){(int)BUFFER_COUNT(&files, stored_file), stored_bytes(&files)};
}

static int open_finished(const store *s, const char *id, error *err) {
    store_path name = finished(s, id);
    /* Access times order eviction, and a listing is not a use. Only the owner may ask for that. */
    int descriptor = open(name.text, O_RDONLY | O_CLOEXEC | O_NOATIME);
    if (descriptor < 0 && errno == EPERM)
        descriptor = open(name.text, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        error_set(err, errno == ENOENT || errno == ESTALE ? ERROR_NO_OPERATOR : ERROR_SYSTEM, NULL,
                  "operator %s cannot be opened: %s", id, strerror(errno));
    /* The folder may have been open to others before, or have been swapped since. */
    struct stat status;
    if (descriptor >= 0 && fstat(descriptor, &status) == 0 &&
        !check_trust(s, "the file", name.text, &status, err))
        return close(descriptor), -1;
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

static bool read_descriptor(mapped_file *file, const char *id, error *err) {
    const section *text = sections_find(&file->parts, "operator", "descriptor");
    file->descriptor = text ? json_loadb(text->data, text->bytes, 0, NULL) : NULL;
    const char *own = json_string_value(json_object_get(file->descriptor, "id"));
    return (own && strcmp(own, id) == 0) ||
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
