/* Stubs and relocations on x86-64. */
#include <elf.h>
#include <string.h>

#include "spirv_jit/binary.h"

const uint16_t link_machine = EM_X86_64;

void link_write_stub(uint8_t *stub)
{
    static const uint8_t jump[] = {0xff, 0x25, 2, 0, 0, 0}; /* jmp *2(%rip) */
    memcpy(stub, jump, sizeof jump);
}

bool link_relocate(uint8_t *image, uint32_t type, uint64_t place, uint64_t target)
{
    bool relative = type == R_X86_64_PC32 || type == R_X86_64_PLT32;
    uint64_t value = relative ? target - BINARY_IMAGE_ADDRESS - place : target;
    if (!relative && type != R_X86_64_32 && type != R_X86_64_64)
        return false;
    memcpy(image + place, &value, type == R_X86_64_64 ? sizeof(uint64_t) : sizeof(uint32_t));
    return true;
}
