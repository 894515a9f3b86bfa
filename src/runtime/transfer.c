/* Splits a copy or a fill into blocks for the pool. */
#include "runtime/transfer.h"

#include <string.h>
#include <wchar.h>

#include "runtime/tool.h"
#include "util/macros.h"

enum { BLOCK = 32 << 10 };

struct transfer {
    uint8_t *destination;
    const uint8_t *source;
    size_t size;
    uint32_t word;
};

static void copy_blocks(const void *context, uint64_t begin, uint64_t end)
{
    const struct transfer *transfer = context;
    size_t offset = begin * BLOCK;
    memmove(transfer->destination + offset, transfer->source + offset, MIN(end * BLOCK, transfer->size) - offset);
}

static void fill_blocks(const void *context, uint64_t begin, uint64_t end)
{
    _Static_assert(sizeof(wchar_t) == sizeof(uint32_t), "wmemset is the C library's vectorised fill of words");
    const struct transfer *transfer = context;
    uint8_t *start = transfer->destination + begin * BLOCK;
    size_t size = MIN(end * BLOCK, transfer->size) - begin * BLOCK;
    if (transfer->word == (transfer->word & 0xff) * 0x01010101U)
        memset(start, (int)(transfer->word & 0xff), size);
    else
        wmemset((wchar_t *)start, (wchar_t)transfer->word, size / sizeof(wchar_t));
}

void transfer_copy(struct executor *executor, uint8_t *destination, const uint8_t *source, size_t size)
{
    const struct transfer transfer = {destination, source, size};
    tool_report_write(destination, size);
    executor_for(executor, divide_up(size, BLOCK), BLOCK, copy_blocks, &transfer);
}

void transfer_fill(struct executor *executor, uint8_t *destination, uint32_t word, size_t size)
{
    const struct transfer transfer = {destination, NULL, size - size % sizeof word, word};
    tool_report_write(destination, transfer.size);
    executor_for(executor, divide_up(transfer.size, BLOCK), BLOCK / 2, fill_blocks, &transfer);
}
