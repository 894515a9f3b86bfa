/* `tuff cache`. It touches only what is named like the cache's own files, whatever folder TUFF_CACHE_DIR names. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/cli.h"

enum { SHARDS = 256, KEY_DIGITS = 32, TIME_FILE_SIZE = 56 }; /* see docs/caching.md */

struct usage {
    size_t shaders;
    double megabytes;
};

static void visit_shard(const char *root, const char *shard, bool removes, struct usage *usage)
{
    char path[PATH_MAX];
    path_join(path, root, shard);
    int file = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (file < 0 && errno == EACCES)
        fail("cannot read %s: %m", path);
    DIR *folder = file < 0 ? NULL : fdopendir(file);
    if (!folder)
        return;
    for (const struct dirent *entry; (entry = readdir(folder));) {
        const char *name = entry->d_name;
        struct stat status;
        if (strspn(name, "0123456789abcdef") != KEY_DIGITS || strncmp(name, shard, 2) != 0 ||
            (name[KEY_DIGITS] && name[KEY_DIGITS] != '.') || fstatat(file, name, &status, AT_SYMLINK_NOFOLLOW) != 0 ||
            !S_ISREG(status.st_mode))
            continue;
        if (removes && unlinkat(file, name, 0) != 0 && errno != ENOENT)
            fail("cannot remove %s/%s: %m", path, name);
        usage->shaders += status.st_size != TIME_FILE_SIZE;
        usage->megabytes += (double)status.st_size / (1 << 20);
    }
    closedir(folder);
}

static struct usage visit(const char *root, bool removes)
{
    struct usage usage = {0};
    for (unsigned i = 0; i < SHARDS; i++) {
        char shard[16];
        (void)snprintf(shard, sizeof shard, "%02x", i);
        visit_shard(root, shard, removes, &usage);
    }
    return usage;
}

void cache_describe(void)
{
    const struct settings *settings = settings_of_host();
    char root[PATH_MAX];
    if (!settings_cache_path(settings, root)) {
        printf("none: set HOME, XDG_CACHE_HOME or TUFF_CACHE_DIR\n");
        return;
    }
    struct usage usage = visit(root, false);
    printf("%s: %zu shader%s, %.1f of %u MiB%s\n", root, usage.shaders, plural(usage.shaders), usage.megabytes,
           settings->cache_megabytes, settings->cache ? "" : " (switched off by TUFF_CACHE)");
}

int command_cache(char **words)
{
    option_take_flag(&words, "--");
    bool clears = option_take_flag(&words, "clear");
    if (!clears)
        option_take_flag(&words, "size");
    if (*words)
        usage_error("unexpected argument %s", *words);

    char root[PATH_MAX];
    if (clears && settings_cache_path(settings_of_host(), root)) {
        struct usage usage = visit(root, true);
        printf("%s: removed %zu shader%s, %.1f MiB\n", root, usage.shaders, plural(usage.shaders), usage.megabytes);
    } else {
        cache_describe();
    }
    return EXIT_SUCCESS;
}
