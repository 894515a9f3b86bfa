/* Makes, fills, searches and removes the temporary folder. */
#include "folder.h"

#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "harness.h"

static char root[32];

static int remove_one(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    return remove(path);
}

void folder_remove(void)
{
    if (root[0])
        assert_int_equal(nftw(root, remove_one, 8, FTW_DEPTH | FTW_PHYS), 0);
    root[0] = '\0';
}

const char *folder_create(void)
{
    folder_remove();
    (void)snprintf(root, sizeof root, "/tmp/tuff-test-XXXXXX");
    assert_non_null(mkdtemp(root));
    return root;
}

const char *folder_path(const char *relative)
{
    static char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/%s", root, relative);
    return path;
}

void folder_write(const char *relative, const char *text)
{
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/%s", root, relative);
    for (char *slash = path + strlen(root); (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(path, S_IRWXU);
        *slash = '/';
    }
    FILE *file = fopen(path, "w");
    assert_true(file && fputs(text, file) >= 0);
    assert_true(file && fclose(file) == 0);
}

const glob_t *folder_find(const char *pattern)
{
    static glob_t found;
    globfree(&found);
    found = (glob_t){0};
    glob(folder_path(pattern), 0, NULL, &found);
    return &found;
}
