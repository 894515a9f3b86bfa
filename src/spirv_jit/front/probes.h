/* The calls that coverage and the debugger add to the translation; see tuff/abi_probe.h. */
#pragma once

#include "spirv_jit/front/module.h"
#include "tuff/abi_probe.h"
#include "tuff/source_map.h"

struct probes {
    struct front *f;
    enum probe_mode mode;
    const struct source_map *map;
    struct view *view; /* with PROBES_STEP */
};

/* probes.c. The first gives NULL unless the request asks for probes and the module has lines; the others need them. */

struct probes *probes_begin(struct front *f);
void probes_enter_block(struct probes *probes, const struct front_block *block);
void probes_before(struct probes *probes, const struct front_inst *in);
void probes_after(struct probes *probes, const struct front_inst *in, uint32_t word);
void probes_leave_block(struct probes *probes, const struct front_inst *terminator);

/* A field of the struct tuff_probed_arguments. */
struct ir_node *probes_argument(struct ir_builder *b, enum ir_type type, uint32_t offset);
void probes_call(struct ir_builder *b, uint32_t operation, struct ir_node *const *in, uint32_t in_count);

/* step_probes.c */

void step_probes_begin(struct probes *probes);
void step_probes_enter_block(struct probes *probes, const struct front_block *block);
void step_probes_before(struct probes *probes, const struct front_inst *in); /* also of a terminator */
void step_probes_after(struct probes *probes, const struct front_inst *in);
