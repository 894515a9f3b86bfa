/* Runs a program on the driver. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/cli.h"

void driver_select(void)
{
    const char *manifest = driver_manifest();
    setenv("VK_DRIVER_FILES", manifest, true);
    setenv("VK_ICD_FILENAMES", manifest, true); /* for loaders before 1.3.207 */
    unsetenv("VK_LOADER_DRIVERS_SELECT");
    unsetenv("VK_LOADER_DRIVERS_DISABLE");
}

void launch_prepare(void)
{
    /* docs/clients.md gives the reasons. What the user has set stays. */
    static const char *const defaults[][2] = {
        {"GGML_VK_VISIBLE_DEVICES", "0"},
        {"TUFF_COMPAT", "1"},
        {"WGPU_BACKEND_TYPE", "Vulkan"},
    };
    driver_select();
    loader_provide();
    for (size_t i = 0; i < COUNT_OF(defaults); i++)
        setenv(defaults[i][0], defaults[i][1], false);
}

/* A log that the environment names may be another command's too, so it is only added to. */
FILE *launch_open_log(const char *variable, const char *chosen)
{
    char unnamed[PATH_MAX], path[PATH_MAX];
    path_join(unnamed, scratch_folder(), variable);
    const char *inherited = getenv(variable);
    const char *name = chosen ? chosen : inherited && inherited[0] ? inherited : unnamed;
    FILE *log = file_open(name, chosen ? "w+e" : "a+e");
    struct stat status;
    if (!realpath(name, path) || stat(path, &status) != 0 || !S_ISREG(status.st_mode) || fseek(log, 0, SEEK_END) != 0)
        fail("%s is not a file that can be read back", name);
    setenv(variable, path, true);
    return log;
}

FILE *launch_watch_work(void)
{
    return launch_open_log("TUFF_WORK_LOG", NULL);
}

bool launch_had_work(FILE *log)
{
    bool has_line = getc(log) != EOF;
    (void)fclose(log);
    return has_line;
}

void launch_exec(char **program)
{
    execvp(program[0], program);
    int error = errno;
    (void)fprintf(stderr, "tuff: cannot run %s: %s\n", program[0], strerror(error));
    _exit(error == ENOENT ? EXIT_NO_PROGRAM : EXIT_CANNOT_RUN);
}

static bool interrupted;

bool launch_interrupted(void)
{
    return interrupted;
}

static void redirect(const char *path, int flags, int to)
{
    int file = open(path, flags, 0600);
    if (file >= 0 && file != to) {
        dup2(file, to);
        close(file);
    }
}

int launch_wait(char **program, const char *output)
{
    static const int awaited[] = {SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGALRM, SIGUSR1, SIGUSR2};
    sigset_t signals, before;
    sigemptyset(&signals);
    for (size_t i = 0; i < COUNT_OF(awaited); i++)
        sigaddset(&signals, awaited[i]);
    sighandler_t on_child = signal(SIGCHLD, SIG_DFL); /* if it were ignored, the status would be lost */
    sigprocmask(SIG_BLOCK, &signals, &before);
    (void)fflush(NULL);
    pid_t child = fork();
    if (child < 0)
        fail("cannot start %s: %m", program[0]);
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL); /* for the signals that cannot be passed on */
        (void)signal(SIGCHLD, on_child);
        sigprocmask(SIG_SETMASK, &before, NULL);
        if (output) {
            redirect("/dev/null", O_RDONLY, STDIN_FILENO);
            redirect(output, O_WRONLY | O_CREAT | O_TRUNC, STDOUT_FILENO);
            dup2(STDOUT_FILENO, STDERR_FILENO);
        }
        launch_exec(program);
    }

    int status = 0;
    while (waitpid(child, &status, WNOHANG) == 0) {
        siginfo_t info;
        int number = sigwaitinfo(&signals, &info);
        if (number < 0 || number == SIGCHLD)
            continue;
        interrupted |= number != SIGUSR1 && number != SIGUSR2;
        /* What a key on the terminal sends has reached the program too. */
        if (info.si_code != SI_KERNEL || number == SIGHUP || number == SIGALRM)
            kill(child, number);
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
    return status;
}

int launch_pass_on(int status)
{
    if (!WIFSIGNALED(status))
        return WEXITSTATUS(status);
    folder_remove(scratch_folder());
    (void)fflush(NULL);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0}); /* it would replace the program's core */
    (void)signal(WTERMSIG(status), SIG_DFL);
    (void)raise(WTERMSIG(status));
    return 128 + WTERMSIG(status);
}
