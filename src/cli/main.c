/* The `tuff` command: its table of commands, its help and its options. */
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"

static const struct command {
    const char *name;
    int (*run)(char **words);
    const char *arguments, *summary, *options, *example;
} commands[] = {
    {"run", command_run, "[OPTION...] [--] PROGRAM [ARGUMENT...]", "Run a program on Tuff",
     "  --fail-on-draw    Fail if the program draws; Tuff skips draws, and counts them\n"
     "  --like FILE       Offer only what this device has too: a file of `vulkaninfo --json`, or a Vulkan profile\n"
     "  --profile NAME    Which of that file's profiles, if it has several\n"
     "  --require-work    Fail if no dispatch reaches Tuff\n",
     "tuff run -- llama-cli -m model.gguf -ngl 99"},
    {"check", command_check, "[OPTION...] [--] PROGRAM [ARGUMENT...]",
     "Find races, bad accesses and other bugs in a program's shaders",
     "  --kinds LIST      What to look for, as in TUFF_CHECK: bounds,barrier or 1,-race,nan\n"
     "  --suppress LIST   Findings to leave out, each as KIND:PATTERN\n"
     "  --json FILE       Keep the findings, as lines of JSON\n"
     "  --sarif FILE      Write the findings as SARIF 2.1, for a pull request's lines\n"
     "  --sources FOLDER  Where the shaders' relative file names start; may be repeated\n"
     "  --require-work    Fail if no dispatch reaches Tuff\n"
     "  --break           After a finding, run the program again in a debugger, and stop there\n"
     "  --debugger NAME   With --break, as for `tuff debug`\n"
     "  --commands FILE   The same\n",
     "tuff check --json findings.json -- ctest"},
    {"debug", command_debug, "[OPTION...] [--] PROGRAM [ARGUMENT...]",
     "Step through one invocation of a shader in gdb or lldb",
     "  --pipeline NAME     Its debug name, entry point, source file or module, with * and ? (default: any)\n"
     "  --invocation X,Y,Z  The global id of the invocation (default: 0,0,0)\n"
     "  --dispatch N        Begin with the pipeline's Nth dispatch (default: 1)\n"
     "  --debugger NAME     The gdb or lldb to run (default: gdb)\n"
     "  --commands FILE     Run these commands of the debugger's at the first stop, and end\n",
     "tuff debug --pipeline blur.comp --invocation 17,4 -- ./app"},
    {"cover", command_cover, "[OPTION...] [--] PROGRAM [ARGUMENT...]",
     "Show which lines and branches of its shaders a program runs",
     "  --lcov FILE       Also write a tracefile for genhtml and coverage services\n"
     "  --sources FOLDER  Where the shaders' relative file names start; may be repeated\n"
     "  --require-work    Fail if no dispatch reaches Tuff\n",
     "tuff cover --lcov shaders.info -- ctest"},
    {"sweep", command_sweep, "[OPTION...] [--] PROGRAM [ARGUMENT...]",
     "Find results that depend on the subgroup size or the order of workgroups",
     "  --reference       Compare compiled code with the reference executor; then --sizes and --orders default to "
     "none\n"
     "  --check           Also run check mode at each size and order\n"
     "  --sizes LIST      The subgroup sizes to try, or none (default: 4,8,16,32,64)\n"
     "  --orders N        How many orders of workgroups to try (default: 3)\n"
     "  --tolerance T     The relative difference that floats may have; 0 compares bits (default: 1e-4)\n"
     "  --ignore NAME     A pipeline whose output may differ, by key or by name with * and ?; may be repeated\n",
     "tuff sweep --sizes 8,64 -- ./reduce"},
    {"profile", command_profile, "[OPTION...] [--] PROGRAM [ARGUMENT...]", "Show the time that each pipeline takes",
     "  --trace FILE      Also write a trace that ui.perfetto.dev opens\n", "tuff profile --trace trace.json -- ./app"},
    {"explain", command_explain, "[OPTION...] [--] SHADER.spv",
     "Show the lines that make a shader slow, and what to do",
     "  --entry NAME      The entry point (default: the first compute shader)\n"
     "  --constant ID=N   The value of a 32-bit specialisation constant; may be repeated\n",
     "glslang -V -g blur.comp -o blur.spv && tuff explain blur.spv"},
    {"info", command_info, "", "Describe the device, and whether programs find it", "", "tuff info"},
    {"cache", command_cache, "[size|clear]", "Show or empty the disk cache of compiled shaders", "",
     "tuff cache clear"},
};

static const struct command *chosen;

static void print_help(FILE *out)
{
    paint(out, BOLD, "Usage:");
    (void)fprintf(out,
                  " tuff COMMAND [ARGUMENT...]\n\nRuns Vulkan compute programs on the CPU, and finds their bugs.\n\n");
    paint(out, BOLD, "Commands:\n");
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        (void)fprintf(out, "  %-9s %s\n", commands[i].name, commands[i].summary);
    paint(out, BOLD, "\nExamples:\n");
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        (void)fprintf(out, "  %s\n", commands[i].example);
    paint(out, BOLD, "\nEnvironment:\n");
    struct setting_help help;
    for (unsigned i = 0; settings_help(i, &(struct setting_names){0}, &help); i++)
        (void)fprintf(out, "  %-20s %s\n", help.name, help.meaning);
    (void)fprintf(out, "\n`tuff COMMAND --help` lists a command's options, and `tuff --version` prints the version.\n");
}

static void print_command_help(const struct command *command)
{
    paint(stdout, BOLD, "Usage:");
    printf(" tuff %s %s\n\n%s.\n", command->name, command->arguments, command->summary);
    if (command->options[0]) {
        paint(stdout, BOLD, "\nOptions:\n");
        printf("%s", command->options);
    }
    paint(stdout, BOLD, "\nExample:\n");
    printf("  %s\n", command->example);
}

void usage_error(const char *format, ...)
{
    char message[512];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fail("%s; see `tuff %s%s--help`", message, chosen ? chosen->name : "", chosen ? " " : "");
}

const char *option_take(char ***words, const char *name)
{
    const char *word = **words;
    size_t length = strlen(name);
    if (!word || strncmp(word, name, length) != 0 || (word[length] && word[length] != '='))
        return NULL;
    const char *value = word[length] ? word + length + 1 : *++*words;
    if (!value || !value[0] || strcmp(value, "--") == 0)
        usage_error("%s needs a value", name);
    ++*words;
    return value;
}

bool option_take_flag(char ***words, const char *name)
{
    bool is_there = **words && strcmp(**words, name) == 0;
    *words += is_there;
    return is_there;
}

char **option_program(char **words)
{
    if (!option_take_flag(&words, "--") && *words && **words == '-')
        usage_error("there is no option %s", *words);
    if (!*words)
        usage_error("name a program to run");
    return words;
}

static bool asks_for_help(const char *word)
{
    return word && (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0);
}

static const struct command *find_command(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(name, commands[i].name) == 0)
            return &commands[i];
    usage_error("there is no %s %s", name[0] == '-' ? "option" : "command", name);
}

int main(int count, char **words)
{
    if (count < 2) {
        print_help(stderr);
        return EXIT_TROUBLE;
    }
    int status = EXIT_SUCCESS;
    if (count > 2 && strcmp(words[1], "--") == 0) {
        words++;
        count--;
    }
    if (strcmp(words[1], "--version") == 0)
        printf("tuff %s\n", TUFF_VERSION);
    else if (strcmp(words[1], "help") == 0 && count > 2)
        print_command_help(find_command(words[2]));
    else if (strcmp(words[1], "help") == 0 || asks_for_help(words[1]))
        print_help(stdout);
    else if (asks_for_help(words[2]))
        print_command_help(find_command(words[1]));
    else {
        chosen = find_command(words[1]);
        status = chosen->run(words + 2);
    }
    if (fflush(stdout) != 0)
        fail("cannot write the output: %m");
    return status;
}
