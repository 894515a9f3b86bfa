/* `tuff run`. The program takes this process over, so its status and its signals need no passing on. */
#include "cli/cli.h"

int command_run(char **words)
{
    char **program = option_program(words);
    launch_prepare();
    launch_exec(program);
}
