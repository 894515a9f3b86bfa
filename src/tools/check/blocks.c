#include "tools/check/blocks.h"

#include "tools/check/shadow.h"

/* A word's bit also says that all of it is defined, so that to read it again takes no look at that. */
static bool words_are_defined(const struct region *region, uint64_t offset, uint32_t size)
{
    return is_defined(region->defined + offset / 4 * 4, align_up(offset % 4 + size, 4));
}

bool blocks_note_read(const struct dispatch_check *dispatch, const struct region *region, uint64_t offset,
                      uint32_t size, uint32_t source)
{
    const record own = record_of_serial(dispatch->grid.first_serial);
    bool may_be_undefined =
        dispatch->kinds & 1 << CHECK_UNINIT && !atomic_load_explicit(&region->all_defined, memory_order_relaxed);
    for (uint32_t piece; size; offset += piece, size -= piece) {
        struct block *block = &region->blocks[offset / BLOCK_BYTES];
        piece = MIN(size, BLOCK_BYTES - (uint32_t)(offset % BLOCK_BYTES));
        uint32_t bits = block_bits(offset, piece);
        if (block_has_read(block, own, bits))
            continue;
        if (LOAD(block->written) >= dispatch->floor || (may_be_undefined && !words_are_defined(region, offset, piece)))
            return false;
        uint64_t read = LOAD(block->read);
        if (record_serial(read) < dispatch->floor) {
            STORE(block->source, source);
            read = own;
        }
        if (record_serial(read ^ own) == 0)
            STORE(block->read, read | bits);
        else if ((read & bits) != bits)
            return false;
    }
    return true;
}
