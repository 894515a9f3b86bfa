/* The files are spread over 256 folders, each with its share of the size cap, so that making room reads one small
 * folder and needs no index or lock. A file appears by a rename, so readers see all of it or nothing. */
#include "icd/caches/disk_cache.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/log.h"
#include "util/macros.h"

enum { SHARDS = 256, KEY_DIGITS = 32, NAME_SIZE = 80, ABANDONED_SECONDS = 3600 };

struct file_header {
    struct code_signature signature;
    struct code_record record;
};

void disk_cache_init(struct disk_cache *cache, const struct settings *settings)
{
    if (!settings->cache || !settings_cache_path(settings, cache->path))
        cache->path[0] = '\0';
    cache->capacity = (uint64_t)settings->cache_megabytes << 20;
}

void disk_cache_copy(struct disk_cache *to, const struct disk_cache *from)
{
    memcpy(to->path, from->path, strlen(from->path) + 1);
    to->capacity = from->capacity;
    to->complained = from->complained;
}

/* What is in the cache gets executed, so nobody else may have been able to put it there. */
static int open_private(struct disk_cache *cache, int folder, const char *name, int flags, struct stat *status)
{
    int file = openat(folder, name, flags | O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0)
        return -1;
    if (fstat(file, status) == 0 && status->st_uid == geteuid() && !(status->st_mode & (S_IWGRP | S_IWOTH)))
        return file;
    if (!atomic_exchange(&cache->complained, true)) {
        log_line("not using what others can write to in the disk cache %s; make it private (chmod -R go-w) or set "
                 "TUFF_CACHE_DIR",
                 cache->path);
    }
    close(file);
    return -1;
}

static void make_folders(const char *path)
{
    char partial[PATH_MAX];
    for (size_t end = 1; end <= strlen(path); end++) {
        if (path[end] == '/' || !path[end]) {
            (void)snprintf(partial, sizeof partial, "%.*s", (int)end, path);
            mkdir(partial, S_IRWXU);
        }
    }
}

/* Opens the folder that holds a key's file, and writes that file's name. */
static int open_shard(struct disk_cache *cache, struct hash key, bool create, char name[NAME_SIZE])
{
    if (!cache->path[0])
        return -1;
    if (create && access(cache->path, F_OK) != 0)
        make_folders(cache->path);
    struct stat status;
    int root = open_private(cache, AT_FDCWD, cache->path, O_DIRECTORY, &status);
    if (root < 0)
        return -1;

    (void)snprintf(name, NAME_SIZE, "%016" PRIx64 "%016" PRIx64, key.words[1], key.words[0]);
    const char shard_name[] = {name[0], name[1], '\0'};
    if (create)
        mkdirat(root, shard_name, S_IRWXU);
    int shard = open_private(cache, root, shard_name, O_DIRECTORY | O_NOFOLLOW, &status);
    close(root);
    return shard;
}

static bool read_code(int file, size_t size, struct hash key, struct jit_binary *code)
{
    const size_t skipped = sizeof code_signature;
    struct code_record record;
    uint8_t *bytes = size >= sizeof(struct file_header) ? malloc(size) : NULL;
    if (!bytes || read(file, bytes, size) != (ssize_t)size || memcmp(bytes, &code_signature, skipped) != 0 ||
        !code_record_read(&record, bytes + skipped, size - skipped) || !hash_equal(record.key, key)) {
        free(bytes);
        return false;
    }
    *code = (struct jit_binary){memmove(bytes, bytes + sizeof(struct file_header), record.size), record.size};
    return true;
}

bool disk_cache_load(struct disk_cache *cache, struct hash key, struct jit_binary *code)
{
    char name[NAME_SIZE];
    int shard = open_shard(cache, key, false, name);
    if (shard < 0)
        return false;
    struct stat status;
    int file = open_private(cache, shard, name, O_NOFOLLOW, &status);
    close(shard);
    if (file < 0)
        return false;
    bool found = S_ISREG(status.st_mode) && (uint64_t)status.st_size <= cache->capacity &&
                 read_code(file, (size_t)status.st_size, key, code);
    /* The time of the last change serves as that of the last use. Once a minute is exact enough. */
    if (found && time(NULL) - status.st_mtime > 60)
        futimens(file, NULL);
    close(file);
    return found;
}

/* Sums up the cache's own files in a folder and finds the oldest; removes what a killed writer left behind. */
static uint64_t survey(int shard, DIR *folder, char oldest[NAME_SIZE])
{
    uint64_t total = 0;
    uint64_t oldest_time = UINT64_MAX;
    rewinddir(folder);
    for (const struct dirent *entry; (entry = readdir(folder));) {
        const char *name = entry->d_name;
        struct stat status;
        if (strspn(name, "0123456789abcdef") != KEY_DIGITS || strlen(name) >= NAME_SIZE ||
            fstatat(shard, name, &status, AT_SYMLINK_NOFOLLOW) != 0 || !S_ISREG(status.st_mode))
            continue;
        if (name[KEY_DIGITS] && time(NULL) - status.st_mtime > ABANDONED_SECONDS) {
            unlinkat(shard, name, 0);
            continue;
        }
        total += (uint64_t)status.st_size;
        uint64_t used = (uint64_t)status.st_mtim.tv_sec * SECOND + (uint64_t)status.st_mtim.tv_nsec;
        if (used < oldest_time) {
            oldest_time = used;
            memcpy(oldest, name, strlen(name) + 1);
        }
    }
    return total;
}

/* Writing past the process's limit on file sizes would raise a signal. */
static bool within_file_limit(uint64_t size)
{
    struct rlimit limit;
    return getrlimit(RLIMIT_FSIZE, &limit) != 0 || size <= limit.rlim_cur;
}

static void write_file(int shard, const char *name, struct hash key, const struct jit_binary *code)
{
    char temporary[NAME_SIZE];
    (void)snprintf(temporary, sizeof temporary, "%.32s.%d.%" PRIx64, name, (int)getpid(), clock_now());
    int file = openat(shard, temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (file < 0)
        return;
    struct file_header header = {code_signature, code_record_make(key, code->data, code->size)};
    const struct iovec parts[] = {{&header, sizeof header}, {code->data, code->size}};
    bool written = writev(file, parts, COUNT_OF(parts)) == (ssize_t)(sizeof header + code->size);
    if (close(file) != 0 || !written || renameat(shard, temporary, shard, name) != 0)
        unlinkat(shard, temporary, 0);
}

void disk_cache_store(struct disk_cache *cache, struct hash key, const struct jit_binary *code)
{
    uint64_t size = sizeof(struct file_header) + code->size;
    uint64_t share = cache->capacity / SHARDS;
    char name[NAME_SIZE];
    int shard = size <= share && within_file_limit(size) ? open_shard(cache, key, true, name) : -1;
    if (shard < 0)
        return;
    DIR *folder = fdopendir(shard);
    if (!folder) {
        close(shard);
        return;
    }
    char oldest[NAME_SIZE] = "";
    bool room = true;
    while (room && survey(shard, folder, oldest) + size > share)
        room = unlinkat(shard, oldest, 0) == 0 || errno == ENOENT;
    if (room)
        write_file(shard, name, key, code);
    closedir(folder);
}
