/* Stubs and relocations on AArch64, as "ELF for the Arm 64-bit Architecture" defines them. */
#include <elf.h>
#include <string.h>

#include "spirv_jit/binary.h"

enum { PAGE_BITS = 12, IN_PAGE = (1 << PAGE_BITS) - 1 }; /* of `adrp`; an image is loaded at the start of one */

const uint16_t link_machine = EM_AARCH64;

void link_write_stub(uint8_t *stub)
{
    static const uint32_t jump[] = {0x58000050, 0xd61f0200}; /* ldr x16, .+8; br x16 */
    memcpy(stub, jump, sizeof jump);
}

/* Fills a field of an instruction that the assembler left at zero. */
static void set_field(uint8_t *instruction, unsigned first_bit, unsigned bits, uint64_t value)
{
    uint32_t word;
    memcpy(&word, instruction, sizeof word);
    word |= (value & ((1U << bits) - 1)) << first_bit;
    memcpy(instruction, &word, sizeof word);
}

bool link_relocate(uint8_t *image, uint32_t type, uint64_t place, uint64_t target)
{
    uint8_t *at = image + place;
    uint64_t address = BINARY_IMAGE_ADDRESS + place;
    uint64_t pages = (target >> PAGE_BITS) - (address >> PAGE_BITS), in_page = target & IN_PAGE;
    switch (type) {
    case R_AARCH64_ABS64: memcpy(at, &target, sizeof(uint64_t)); break;
    case R_AARCH64_ABS32: memcpy(at, &target, sizeof(uint32_t)); break;
    case R_AARCH64_PREL32: memcpy(at, &(uint32_t){target - address}, sizeof(uint32_t)); break;
    case R_AARCH64_CALL26:
    case R_AARCH64_JUMP26: set_field(at, 0, 26, (target - address) >> 2); break;
    case R_AARCH64_ADR_PREL_PG_HI21:
        set_field(at, 29, 2, pages);
        set_field(at, 5, 19, pages >> 2);
        break;
    case R_AARCH64_ADD_ABS_LO12_NC:
    case R_AARCH64_LDST8_ABS_LO12_NC: set_field(at, 10, 12, in_page); break;
    case R_AARCH64_LDST16_ABS_LO12_NC: set_field(at, 10, 12, in_page >> 1); break;
    case R_AARCH64_LDST32_ABS_LO12_NC: set_field(at, 10, 12, in_page >> 2); break;
    case R_AARCH64_LDST64_ABS_LO12_NC: set_field(at, 10, 12, in_page >> 3); break;
    case R_AARCH64_LDST128_ABS_LO12_NC: set_field(at, 10, 12, in_page >> 4); break;
    default: return false;
    }
    return true;
}
