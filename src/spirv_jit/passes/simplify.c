/* Copies the shader and nothing else. That drops dead code, and folds what the pass before it has laid bare. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

struct ir_shader *pass_simplify(const struct ir_shader *shader)
{
    struct ir_rewrite r = {0};
    ir_rewrite_begin(&r, shader);
    return ir_rewrite_all(&r);
}
