/* What control.c and switch.c share. */
#pragma once

#include "spirv_jit/front/module.h"

/* Returns the block if its code goes right here. */
struct front_block *front_branch(struct front *f, const struct front_block *from, struct front_block *to);
/* Translates the block, which may be NULL, and all whose code follows it. */
void front_translate_from(struct front *f, struct front_block *block);

void front_switch(struct front *f, struct front_block *block, const struct front_inst *in);
/* The construct that the case in hand leaves to fall through to the arm; NULL if it cannot. */
struct ir_node *front_fall_through(struct front_arm *arm);
