/* Finds a shader's source file. A module has its name as the shader's compiler was given it, often a relative one. */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "cli/cli.h"

enum { MAX_FOLDERS = 64 };

static const char *folders[MAX_FOLDERS + 1];

void sources_add_folder(const char *folder)
{
    static size_t count;
    struct stat status;
    if (stat(folder, &status) != 0 || !S_ISDIR(status.st_mode))
        usage_error("--sources takes a folder, and %s is none", folder);
    if (count == MAX_FOLDERS)
        usage_error("--sources can be given at most %d times", MAX_FOLDERS);
    folders[count++] = folder;
}

const char *const *sources_folders(void)
{
    return folders;
}

static char *file_in(const char *folder, const char *name)
{
    char *path = text_format("%s/%s", name[0] == '/' ? "" : folder, name);
    struct stat status;
    char *found = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? realpath(path, NULL) : NULL;
    free(path);
    return found;
}

char *sources_find(const char *name)
{
    for (const char *const *folder = folders; *folder; folder++) {
        char *found = file_in(*folder, name);
        if (found)
            return found;
    }
    return file_in(".", name);
}

const char *sources_from_here(const char *path)
{
    char here[PATH_MAX];
    bool is_within = realpath(".", here) && text_starts_with(path, here) && path[strlen(here)] == '/';
    return is_within ? path + strlen(here) + 1 : path;
}
