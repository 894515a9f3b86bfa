#include "spirv_jit/dump.h"

#include <string.h>

bool dump_wanted(const struct job *job, const char *stage)
{
    const char *names = job->request->dump ? job->request->dump_stages : NULL;
    while (names && *(names += strspn(names, ", "))) {
        size_t length = strcspn(names, ", ");
        if ((length == strlen(stage) && !strncmp(names, stage, length)) || (length == 3 && !strncmp(names, "all", 3)))
            return true;
        names += length;
    }
    return false;
}

void dump_text(const struct job *job, const char *stage, const char *text)
{
    job->request->dump(job->request->dump_user, stage, text);
}
