/* The stand-in's instructions on AArch64. */
#include <elf.h>

#include "tools/debug/stand_in.h"
#include "util/macros.h"

const struct stand_in_code stand_in_code = {
    .machine = EM_AARCH64, .ask_size = 12, .prologue_size = 8, .line_size = 36, .call = 12, .trap = 20, .leave = 28};

static void add(struct bytes *text, uint32_t instruction)
{
    bytes_add_fixed(text, instruction, 4);
}

/* From the next instruction that is added, in instructions, as a field of so many bits. */
static uint32_t distance_to(const struct bytes *text, uint64_t address, unsigned bits)
{
    return (uint32_t)((address - (STAND_IN_TEXT + text->size)) >> 2 & low_bits(bits));
}

void code_add_ask(struct bytes *text, uint32_t imports_address)
{
    uint64_t context = imports_address + offsetof(struct stand_in_imports, context);
    uint64_t ask = imports_address + offsetof(struct stand_in_imports, ask);
    add(text, 0x58000000 | distance_to(text, context, 19) << 5); /* ldr x0, context */
    add(text, 0x58000010 | distance_to(text, ask, 19) << 5);     /* ldr x16, ask */
    add(text, 0xd61f0200);                                       /* br x16 */
}

/* Debuggers know this one, and so need no table to unwind. */
void code_add_prologue(struct bytes *text)
{
    add(text, 0xa9bf7bfd); /* stp x29, x30, [sp, #-16]! */
    add(text, 0x910003fd); /* mov x29, sp */
}

void code_add_line(struct bytes *text)
{
    add(text, 0xd503201f);                                        /* nop */
    add(text, 0x94000000 | distance_to(text, STAND_IN_TEXT, 26)); /* 1: bl ask */
    add(text, 0xd61f0000);                                        /* br x0 */
    add(text, 0xd63f0020);                                        /* blr x1 */
    add(text, 0x17fffffd);                                        /* b 1b */
    add(text, 0xd43e0000);                                        /* brk #0xf000 */
    add(text, 0x17fffffb);                                        /* b 1b */
    add(text, 0xa8c17bfd);                                        /* ldp x29, x30, [sp], #16 */
    add(text, 0xd65f03c0);                                        /* ret */
}
