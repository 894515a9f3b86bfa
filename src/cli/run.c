/* `tuff run`. Test runners swallow the driver's line about a skipped draw, so this counts them in the log that all of
 * the program's processes append to. */
#include <string.h>

#include "cli/cli.h"

static size_t count_lines(FILE *file)
{
    size_t count = 0;
    for (int c; (c = getc(file)) != EOF;)
        count += c == '\n';
    return count;
}

int command_run(char **words)
{
    bool fails_on_draw = *words && strcmp(*words, "--fail-on-draw") == 0;
    char **program = option_program(words + fails_on_draw);
    launch_prepare();
    /* On a read-only system the program still runs, without the count. */
    if (!fails_on_draw && !scratch_folder_try())
        launch_exec(program);

    FILE *log = launch_open_log("TUFF_DRAW_LOG", NULL);
    int status = launch_wait(program, NULL);
    size_t draws = count_lines(log);
    (void)fclose(log);
    if (draws)
        paint(stderr, fails_on_draw ? RED : YELLOW, "tuff run: %zu draw%s skipped, since Tuff has no graphics\n", draws,
              draws == 1 ? " was" : "s were");
    return status == 0 && draws && fails_on_draw ? EXIT_FOUND : launch_pass_on(status);
}
