/* Finds what was installed with this command: the driver and, in the tarball and the wheel, a spare Vulkan loader. */
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>

#include "cli/cli.h"

#define LOADER "libvulkan.so.1"
#define SPARE_LOADER DRIVER_FOLDER "/loader/" LOADER

static void cut_last_name(char *path)
{
    *strrchr(path, '/') = '\0';
}

/* Resolves a path from the folder that this command really is in. If nothing is there, `found` is where it looked. */
static bool find(const char *path, char found[PATH_MAX])
{
    char folder[PATH_MAX], wanted[PATH_MAX];
    /* A chroot or a container may have no /proc. */
    if (!realpath("/proc/self/exe", folder) && !realpath((const char *)getauxval(AT_EXECFN), folder))
        fail("cannot tell where this command is: %m");
    cut_last_name(folder);
    path_join(wanted, path[0] == '/' ? "" : folder, path);
    if (realpath(wanted, found))
        return true;
    memcpy(found, wanted, sizeof wanted);
    return false;
}

const char *driver_manifest(void)
{
    static char manifest[PATH_MAX];
    if (!find("tuff_icd.json" /* in the build folder */, manifest) && !find(DRIVER_FOLDER "/tuff_icd.json", manifest))
        fail("the driver's manifest %s is missing; install Tuff again, or link to this command rather than copy it",
             manifest);
    return manifest;
}

void *loader_open(void)
{
    char spare[PATH_MAX];
    void *loader = dlopen(LOADER, RTLD_NOW);
    return loader || !find(SPARE_LOADER, spare) ? loader : dlopen(spare, RTLD_NOW);
}

void loader_provide(void)
{
    char folder[PATH_MAX], *folders;
    if (!find(SPARE_LOADER, folder) || dlopen(LOADER, RTLD_LAZY))
        return;
    cut_last_name(folder);
    const char *before = getenv("LD_LIBRARY_PATH");
    before = before ? before : "";
    if (asprintf(&folders, "%s%s%s", before, before[0] ? ":" : "", folder) < 0)
        fail("out of memory");
    setenv("LD_LIBRARY_PATH", folders, true);
    free(folders);
}
