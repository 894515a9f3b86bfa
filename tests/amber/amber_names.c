/* The names that an AmberScript file declares. */
#include <string.h>

#include "script.h"

static const char *const kind_names[] = {"shader", "buffer", "sampler", "pipeline", "virtual file"};

static struct declaration {
    enum name_kind kind;
    const char *name;
    void *object;
    struct declaration *next;
} *declarations;

static void *look_up(enum name_kind kind, const char *name)
{
    for (struct declaration *entry = declarations; entry; entry = entry->next)
        if (entry->kind == kind && strcmp(entry->name, name) == 0)
            return entry->object;
    return NULL;
}

void *name_declare(enum name_kind kind, const char *name, size_t size)
{
    if (look_up(kind, name))
        fail("there is already a %s named %s", kind_names[kind], name);
    struct declaration *entry = allocate(sizeof *entry);
    *entry = (struct declaration){kind, name, allocate(size), declarations};
    declarations = entry;
    return entry->object;
}

void *name_find(enum name_kind kind, const char *name)
{
    void *object = look_up(kind, name);
    if (!object)
        fail("there is no %s named %s", kind_names[kind], name);
    return object;
}
