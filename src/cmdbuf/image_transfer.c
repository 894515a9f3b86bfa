/* Records image copies and clears, and shares their rows among the cores when they execute. */
#include "cmdbuf/image_transfer.h"

static void execute_copy(const void *payload, struct executor *executor)
{
    const struct image_copy *copy = payload;
    executor_for(executor, image_box_rows(&copy->box), copy->box.row_bytes, image_copy_rows, copy);
}

void record_image_copy(struct stream *stream, const struct image_copy *copy)
{
    struct image_copy *payload = stream_append(stream, execute_copy, sizeof *payload);
    if (payload)
        *payload = *copy;
}

static void execute_fill(const void *payload, struct executor *executor)
{
    const struct image_fill *fill = payload;
    executor_for(executor, image_box_rows(&fill->box), fill->box.row_bytes, image_fill_rows, fill);
}

void record_image_fill(struct stream *stream, const struct image_fill *fill)
{
    struct image_fill *payload = stream_append(stream, execute_fill, sizeof *payload);
    if (payload)
        *payload = *fill;
}
