/* `tuff debug`: runs a program under a debugger, which stops in one invocation of a shader. */
#include <stdlib.h>

#include "cli/debugger.h"

/* The driver would only warn of a bad value, and go on. */
static void set_checked(const char *name, const char *value, const char *complaint)
{
    if (!settings_accepts(name, value))
        usage_error("%s, not %s", complaint, value);
    setenv(name, value, true);
}

int command_debug(char **words)
{
    struct debugger debugger = {0};
    setenv("TUFF_DEBUG", "0,0,0", true);
    for (const char *value;;) {
        if ((value = option_take(&words, "--pipeline")))
            set_checked("TUFF_DEBUG_PIPELINE", value, "--pipeline takes a shorter name");
        else if ((value = option_take(&words, "--invocation")))
            set_checked("TUFF_DEBUG", value, "--invocation takes X,Y,Z");
        else if ((value = option_take(&words, "--dispatch")))
            set_checked("TUFF_DEBUG_DISPATCH", value, "--dispatch takes a number");
        else if (!debugger_take_option(&words, &debugger))
            break;
    }
    char **program = option_program(words);
    FILE *work = launch_watch_work();
    launch_prepare();
    int status = debugger_run(&debugger, program);
    if (!launch_had_work(work))
        paint(stderr, YELLOW, "tuff debug: %s made no dispatch on Tuff\n", program[0]);
    return launch_pass_on(status);
}
