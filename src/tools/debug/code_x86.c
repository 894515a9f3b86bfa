/* The stand-in's instructions on x86-64. */
#include <elf.h>

#include "tools/debug/stand_in.h"

const struct stand_in_code stand_in_code = {
    .machine = EM_X86_64, .ask_size = 13, .prologue_size = 4, .line_size = 17, .call = 8, .trap = 12, .leave = 15};

#define ADD(text, ...) bytes_add(text, (const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__}))

/* An instruction's last four bytes: the distance from its end. */
static void add_distance_to(struct bytes *text, uint64_t address)
{
    bytes_add_fixed(text, address - (STAND_IN_TEXT + text->size + 4), 4);
}

void code_add_ask(struct bytes *text, uint32_t imports_address)
{
    ADD(text, 0x48, 0x8b, 0x3d); /* mov context(%rip), %rdi */
    add_distance_to(text, imports_address + offsetof(struct stand_in_imports, context));
    ADD(text, 0xff, 0x25); /* jmp *ask(%rip) */
    add_distance_to(text, imports_address + offsetof(struct stand_in_imports, ask));
}

/* Debuggers know this one, and so need no table to unwind. */
void code_add_prologue(struct bytes *text)
{
    ADD(text, 0x55, 0x48, 0x89, 0xe5); /* push %rbp; mov %rsp, %rbp */
}

void code_add_line(struct bytes *text)
{
    ADD(text, 0x90, 0xe8); /* nop; 1: call ask */
    add_distance_to(text, STAND_IN_TEXT);
    ADD(text, 0xff, 0xe0);             /* jmp *%rax */
    ADD(text, 0xff, 0xd2, 0xeb, 0xf5); /* call *%rdx; jmp 1b */
    ADD(text, 0xcc, 0xeb, 0xf2);       /* int3; jmp 1b */
    ADD(text, 0x5d, 0xc3);             /* pop %rbp; ret */
}
