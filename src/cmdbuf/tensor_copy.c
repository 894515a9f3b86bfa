/* A *row* is the innermost dimension. The gaps between the destination's rows keep their bytes. */
#include "cmdbuf/tensor_copy.h"

#include <string.h>

#include "cmdbuf/record.h"
#include "runtime/tool.h"

static uint32_t row_bytes(const struct tensor_copy *copy)
{
    return copy->to.extents[copy->rank - 1] * copy->to.strides[copy->rank - 1];
}

static uint64_t row_count(const struct tensor_copy *copy)
{
    uint64_t count = 1;
    for (uint32_t axis = 0; axis + 1 < copy->rank; axis++)
        count *= copy->to.extents[axis];
    return count;
}

static uint8_t *row_start(const struct tuff_tensor *tensor, uint32_t rank, uint64_t row)
{
    uint64_t address = tensor->data;
    for (uint32_t axis = rank - 1; axis-- > 0; row /= tensor->extents[axis])
        address += row % tensor->extents[axis] * tensor->strides[axis];
    return (uint8_t *)(uintptr_t)address;
}

static void copy_rows(const void *context, uint64_t begin, uint64_t end)
{
    const struct tensor_copy *copy = context;
    for (uint64_t row = begin; row < end; row++)
        memmove(row_start(&copy->to, copy->rank, row), row_start(&copy->from, copy->rank, row), row_bytes(copy));
}

static void execute(const void *payload, struct executor *executor)
{
    const struct tensor_copy *copy = payload;
    tool_report_write((const void *)(uintptr_t)copy->to.data, copy->to.size);
    executor_for(executor, row_count(copy), row_bytes(copy), copy_rows, copy);
}

void record_tensor_copy(struct stream *stream, const struct tensor_copy *copy)
{
    uint64_t bytes = row_count(copy) * row_bytes(copy);
    if (copy->from.size == bytes && copy->to.size == bytes)
        record_copy(stream, row_start(&copy->to, copy->rank, 0), row_start(&copy->from, copy->rank, 0), bytes);
    else
        record_command(stream, execute, copy, sizeof *copy);
}
