/* The places that make a shader slow, for `tuff explain`. They are dumped as the stage "notes", a line for each:
 *
 *   KIND <tab> FILE <tab> LINE <tab> SPIR-V WORD <tab> THE LINE'S TEXT, OR ELSE THE INSTRUCTION
 */
#pragma once

#include "spirv_jit/ir/ir.h"

struct remarks {
    struct remark *first, *last;
    uint16_t *kinds; /* by SPIR-V word: a bit for each kind that has been remarked there */
};

void remarks_take(struct remarks *remarks, const char *stage, const struct ir_shader *shader);
void remarks_dump(const struct remarks *remarks, struct job *job);
