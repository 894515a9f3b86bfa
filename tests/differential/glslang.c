/* Compiles each NAME.comp to NAME.spv:   differential-glslang [-g] FILE.comp...
 *
 * The glslang command takes one shader at a time, and needs fifty times as long to start as to compile it. */
#include <glslang/Include/glslang_c_interface.h>
#include <glslang/Public/resource_limits_c.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "files.h"

static void write_module(glslang_program_t *program, const char *shader_path)
{
    char *path = module_path(shader_path);
    FILE *file = fopen(path, "wb");
    size_t count = glslang_program_SPIRV_get_size(program);
    require(file && fwrite(glslang_program_SPIRV_get_ptr(program), 4, count, file) == count && fclose(file) == 0,
            "cannot write a module");
    free(path);
}

static bool compile(const char *path, bool with_lines)
{
    size_t size;
    char *text = read_file(path, &size);
    const glslang_input_t input = {
        .language = GLSLANG_SOURCE_GLSL,
        .stage = GLSLANG_STAGE_COMPUTE,
        .client = GLSLANG_CLIENT_VULKAN,
        .client_version = GLSLANG_TARGET_VULKAN_1_3,
        .target_language = GLSLANG_TARGET_SPV,
        .target_language_version = GLSLANG_TARGET_SPV_1_6,
        .code = text,
        .default_version = 460,
        .messages = GLSLANG_MSG_SPV_RULES_BIT | GLSLANG_MSG_VULKAN_RULES_BIT,
        .resource = glslang_default_resource(),
    };
    glslang_shader_t *shader = glslang_shader_create(&input);
    glslang_program_t *program = glslang_program_create();
    glslang_program_add_shader(program, shader);
    bool compiled = glslang_shader_preprocess(shader, &input) && glslang_shader_parse(shader, &input) &&
                    glslang_program_link(program, input.messages);
    if (compiled) {
        glslang_spv_options_t options = {.generate_debug_info = with_lines, .disable_optimizer = true};
        glslang_program_set_source_file(program, input.stage, path);
        glslang_program_SPIRV_generate_with_options(program, input.stage, &options);
        write_module(program, path);
    } else {
        printf("%s\n%s%s", path, glslang_shader_get_info_log(shader), glslang_program_get_info_log(program));
    }
    glslang_program_delete(program);
    glslang_shader_delete(shader);
    free(text);
    return compiled;
}

int main(int argc, char **argv)
{
    bool with_lines = false, all_compiled = true;
    require(glslang_initialize_process(), "glslang does not start");
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "-g") == 0)
            with_lines = true; /* for the files that follow */
        else
            all_compiled &= compile(argv[i], with_lines);
    }
    glslang_finalize_process();
    return all_compiled ? EXIT_SUCCESS : EXIT_FAILURE;
}
