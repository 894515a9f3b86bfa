/* Compiles GLSL without the driver around it, keeps the text of every stage, and runs the kernel on plain arrays. */
#pragma once

#include "../front/support.h"

/* Comes before every shader. */
#define PRELUDE                                                                                  \
    "#extension GL_KHR_shader_subgroup_arithmetic : enable\n"                                    \
    "#extension GL_EXT_shader_explicit_arithmetic_types : enable\n"                              \
    "#extension GL_EXT_control_flow_attributes : enable\n"                                       \
    "layout(binding = 0) buffer A { uint a[]; };  layout(binding = 1) buffer B { uint b[]; };\n" \
    "layout(binding = 0) buffer F { float f[]; }; layout(binding = 0) buffer V { vec4 v[]; };\n" \
    "layout(push_constant) uniform P { uint n, m; };\n"                                          \
    "#define id gl_GlobalInvocationID.x\n"                                                       \
    "#define lid gl_LocalInvocationIndex\n"

struct shader {
    unsigned size; /* of a workgroup */
    const char *declarations, *body;
    struct jit_options options; /* a subgroup size of 0 counts as 32 */
    const char *stages;         /* whose text is kept; NULL for all */
};

/* Replaces the shader that the functions below are about. */
void compile(struct shader shader);
void compile_module(struct module module, struct shader shader); /* for its options and stages; frees the module */
int release_compiled(void **state);                              /* a group's teardown */

const char *stage_text(const char *stage);
unsigned lines_with(const char *stage, const char *text);
unsigned loop_depth_of(const char *stage, const char *text); /* the loops around the first line with the text */
const struct tuff_kernel_info *kernel_info(void);

struct words {
    uint32_t *data;
    uint32_t count;
};

struct run {
    uint32_t workgroups, n, m;
    struct words a, b;
    bool has_slack;
    const struct jit_symbols *symbols;
};

void run(struct run run);
