/* `tuff run`. Test runners swallow the driver's line about a skipped draw, so this counts them in the log that all of
 * the program's processes append to. */
#include "cli/cli.h"
#include "cli/like.h"

static size_t count_lines(FILE *file)
{
    size_t count = 0;
    for (int c; (c = getc(file)) != EOF;)
        count += c == '\n';
    return count;
}

struct run_options {
    bool fails_on_draw, requires_work;
    const char *like, *profile;
    char **program;
};

static struct run_options read_options(char **words)
{
    struct run_options options = {0};
    for (const char *value;;) {
        if ((value = option_take(&words, "--like")))
            options.like = value;
        else if ((value = option_take(&words, "--profile")))
            options.profile = value;
        else if (option_take_flag(&words, "--fail-on-draw"))
            options.fails_on_draw = true;
        else if (option_take_flag(&words, "--require-work"))
            options.requires_work = true;
        else
            break;
    }
    if (options.profile && !options.like)
        usage_error("--profile needs --like");
    options.program = option_program(words);
    return options;
}

int command_run(char **words)
{
    const struct run_options options = read_options(words);
    if (options.like)
        like_select(options.like, options.profile);
    launch_prepare();
    /* On a read-only system the program still runs, without the count. */
    if (!options.fails_on_draw && !options.requires_work && !scratch_folder_try())
        launch_exec(options.program);

    FILE *log = launch_open_log("TUFF_DRAW_LOG", NULL);
    FILE *work = options.requires_work ? launch_watch_work() : NULL;
    int status = launch_wait(options.program, NULL);
    size_t draws = count_lines(log);
    (void)fclose(log);
    if (draws)
        paint(stderr, options.fails_on_draw ? RED : YELLOW,
              "tuff run: %zu draw%s skipped, since Tuff has no graphics\n", draws, draws == 1 ? " was" : "s were");
    bool lacks_work = work && !launch_had_work(work);
    if (lacks_work)
        paint(stderr, RED, "tuff run: %s made no dispatch on Tuff\n", options.program[0]);
    bool fails = lacks_work || (draws && options.fails_on_draw);
    return status == 0 && fails ? EXIT_FOUND : launch_pass_on(status);
}
