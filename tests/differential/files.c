#include "files.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void give_up(const char *problem)
{
    (void)fprintf(stderr, "%s: %s\n", program_invocation_short_name, problem);
    exit(EXIT_FAILURE);
}

char *read_file(const char *path, size_t *size)
{
    FILE *file = fopen(path, "rb");
    require(file && fseek(file, 0, SEEK_END) == 0, "cannot open a file");
    long length = ftell(file);
    require(length > 0 && fseek(file, 0, SEEK_SET) == 0, "a file is empty");
    *size = (size_t)length;
    char *text = calloc(*size + 1, 1);
    require(text && fread(text, 1, *size, file) == *size, "cannot read a file");
    (void)fclose(file);
    return text;
}

char *module_path(const char *shader_path)
{
    const char *dot = strrchr(shader_path, '.');
    char *path = NULL;
    require(dot && strcmp(dot, ".comp") == 0, "a shader's name must end in .comp");
    require(asprintf(&path, "%.*s.spv", (int)(dot - shader_path), shader_path) > 0, "out of memory");
    return path;
}
