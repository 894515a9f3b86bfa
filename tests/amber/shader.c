/* Turns a script's shader into SPIR-V, by running glslang, spirv-as and spirv-opt. */
#include <errno.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "device.h"
#include "script.h"

const char *shader_default_target = "spv1.0";

void script_require(const char *name)
{
    device_require(name);
    if (strcmp(name, VK_KHR_SPIRV_1_4_EXTENSION_NAME) == 0)
        shader_default_target = "spv1.4";
}

/* A file in memory leaves nothing behind, however the script ends. Returns a path that a child can open too. */
static const char *memory_file(struct bytes contents, int *descriptor)
{
    *descriptor = memfd_create("amber", 0);
    if (*descriptor < 0 || (contents.size && write(*descriptor, contents.data, contents.size) < (ssize_t)contents.size))
        fail("cannot make a temporary file: %s", strerror(errno));
    return format_text("/proc/self/fd/%d", *descriptor);
}

/* Runs `PROGRAM OPTIONS... INPUT -o OUTPUT`, and returns the output. */
static struct bytes run_tool(const char *program, const char *const *options, struct bytes input)
{
    int in, out, log;
    const char *log_path = memory_file((struct bytes){0}, &log), *out_path = memory_file((struct bytes){0}, &out);
    const char *arguments[MAX_PASSES + 5] = {program}, **next = arguments + 1;
    while (*options)
        *next++ = *options++;
    *next++ = memory_file(input, &in);
    *next++ = "-o";
    *next = out_path;

    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, log, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, log, STDERR_FILENO);
    pid_t child;
    int status, error = posix_spawnp(&child, program, &actions, NULL, (char *const *)arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error)
        fail("cannot run %s: %s", program, strerror(error));
    struct bytes output;
    if (waitpid(child, &status, 0) != child || status != 0)
        fail("%s rejected the shader:\n%s", program, read_file(log_path, &output.size));
    output.data = (uint8_t *)read_file(out_path, &output.size);
    close(in);
    close(out);
    close(log);
    return output;
}

static struct bytes run_glslang(const struct shader *shader, const char *target)
{
    /* Each SPIR-V version goes with the first Vulkan version that has it. */
    static const struct {
        const char *name, *vulkan, *spirv;
    } targets[] = {
        {"spv1.0", "vulkan1.0", "spirv1.0"},    {"spv1.1", "vulkan1.1", "spirv1.1"},
        {"spv1.2", "vulkan1.1", "spirv1.2"},    {"spv1.3", "vulkan1.1", "spirv1.3"},
        {"spv1.4", "vulkan1.1", "spirv1.4"},    {"spv1.5", "vulkan1.2", "spirv1.5"},
        {"spv1.6", "vulkan1.3", "spirv1.6"},    {"vulkan1.0", "vulkan1.0", "spirv1.0"},
        {"vulkan1.1", "vulkan1.1", "spirv1.3"}, {"vulkan1.1spv1.4", "vulkan1.1", "spirv1.4"},
        {"vulkan1.2", "vulkan1.2", "spirv1.5"}, {"vulkan1.3", "vulkan1.3", "spirv1.6"},
        {"vulkan1.4", "vulkan1.4", "spirv1.6"},
    };
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        if (strcmp(targets[i].name, target) != 0)
            continue;
        /* For GLSL the list ends before the options for HLSL. */
        const char *hlsl = shader->language == SHADER_HLSL ? "-D" : NULL;
        const char *options[] = {
            "-S", "comp", "--target-env", targets[i].vulkan, "--target-env", targets[i].spirv, hlsl, "-e", "main", NULL,
        };
        return run_tool(GLSLANG, options, shader->source);
    }
    fail("unknown target environment %s", target);
}

/* SPIRV-HEX gives the module byte by byte. */
static struct bytes decode_hex(const char *text)
{
    struct bytes code = {0};
    for (char *end;; text = end) {
        uint8_t byte = (uint8_t)strtoul(text, &end, 16);
        if (end == text)
            return code;
        data_grow(&code, code.size + 1);
        code.data[code.size - 1] = byte;
    }
}

struct bytes shader_compile(const struct shader *shader)
{
    const char *target = shader->target ? shader->target : shader_default_target;
    struct bytes code = shader->source;
    if (shader->language == SHADER_GLSL || shader->language == SHADER_HLSL)
        code = run_glslang(shader, target);
    else if (shader->language == SHADER_ASSEMBLY)
        code = run_tool(SPIRV_AS, (const char *[]){"--target-env", target, NULL}, code);
    else if (shader->language == SHADER_HEX)
        code = decode_hex((const char *)code.data);
    return shader->passes[0] ? run_tool("spirv-opt", shader->passes, code) : code;
}
