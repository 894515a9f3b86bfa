/* Records image copies, clears, resolves and blits. */
#include "cmdbuf/image_transfer.h"

#include "cmdbuf/record.h"
#include "runtime/tool.h"

static void execute_copy(const void *payload, struct executor *executor)
{
    image_copy_run(executor, payload);
}

void record_image_copy(struct stream *stream, const struct image_copy *copy)
{
    record_command(stream, execute_copy, copy, sizeof *copy);
}

static void execute_fill(const void *payload, struct executor *executor)
{
    image_fill_run(executor, payload);
}

void record_image_fill(struct stream *stream, const struct image_fill *fill)
{
    record_command(stream, execute_fill, fill, sizeof *fill);
}

static void execute_average(const void *payload, struct executor *executor)
{
    image_average_run(executor, payload);
}

void record_image_average(struct stream *stream, const struct image_average *average)
{
    record_command(stream, execute_average, average, sizeof *average);
}

static void execute_blit(const void *payload, struct executor *executor)
{
    enum { TEXEL_WORK = 256 }; /* in copied bytes */
    const struct image_blit *blit = payload;
    tool_report_write(blit->to.surface.data, blit->to.surface.size);
    executor_for(executor, image_blit_row_count(blit), (uint64_t)blit->to.surface.extent[0] * TEXEL_WORK,
                 image_blit_rows, blit);
}

void record_image_blit(struct stream *stream, const struct image_blit *blit)
{
    record_command(stream, execute_blit, blit, sizeof *blit);
}
