/* Records image copies and clears. */
#include "cmdbuf/image_transfer.h"

#include "cmdbuf/record.h"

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
