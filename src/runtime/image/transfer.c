/* Copies, fills and averages rows of texel blocks. */
#include "runtime/image/transfer.h"

#include <string.h>

#include "runtime/tool.h"

enum { PATTERN_BYTES = 48 * 32 }; /* every texel size divides 48 */

static uint8_t *find_row(const struct image_rows *rows, const struct image_box *box, uint64_t row)
{
    return rows->data + row / box->row_count * rows->slice_pitch + row % box->row_count * rows->row_pitch;
}

static void copy_rows(const void *context, uint64_t begin, uint64_t end)
{
    const struct image_copy *copy = context;
    const struct image_box *box = &copy->box;
    bool gapless = copy->from.row_pitch == box->row_bytes && copy->to.row_pitch == box->row_bytes;
    while (begin < end) {
        uint64_t rows = gapless ? MIN(end - begin, box->row_count - begin % box->row_count) : 1;
        memmove(find_row(&copy->to, box, begin), find_row(&copy->from, box, begin), rows * box->row_bytes);
        begin += rows;
    }
}

static void fill_rows(const void *context, uint64_t begin, uint64_t end)
{
    const struct image_fill *fill = context;
    const struct format *format = &formats[fill->format];
    uint8_t pattern[PATTERN_BYTES];
    size_t size = MIN(sizeof pattern, fill->box.row_bytes);
    texel_encode(format, fill->color, pattern);
    for (size_t done = format->bytes; done < size; done *= 2)
        memcpy(pattern + done, pattern, MIN(done, size - done));

    for (; begin < end; begin++) {
        uint8_t *row = find_row(&fill->to, &fill->box, begin);
        for (size_t done = 0; done < fill->box.row_bytes; done += size)
            memcpy(row + done, pattern, MIN(size, fill->box.row_bytes - done));
    }
}

static void average_rows(const void *context, uint64_t begin, uint64_t end)
{
    const struct image_average *average = context;
    const struct format *format = &formats[average->format];
    struct image_rows first_samples = average->from;
    first_samples.slice_pitch *= average->samples;
    for (; begin < end; begin++) {
        const uint8_t *from = find_row(&first_samples, &average->box, begin);
        uint8_t *to = find_row(&average->to, &average->box, begin);
        for (size_t at = 0; at < average->box.row_bytes; at += format->bytes) {
            double sums[4] = {0}; /* in which equal samples add up exactly */
            for (uint32_t s = 0; s < average->samples; s++) {
                union texel sample = texel_decode(format, from + s * average->from.slice_pitch + at, 0, 0);
                for (unsigned c = 0; c < 4; c++)
                    sums[c] += sample.f[c];
            }
            union texel mean;
            for (unsigned c = 0; c < 4; c++)
                mean.f[c] = (float)(sums[c] / average->samples);
            texel_encode(format, mean, to + at);
        }
    }
}

static uint64_t count_rows(const struct image_box *box)
{
    return (uint64_t)box->row_count * box->slice_count;
}

static void report_rows(const struct image_rows *rows, const struct image_box *box)
{
    for (uint64_t row = 0; tool_write_watcher && row < count_rows(box); row++)
        tool_report_write(find_row(rows, box, row), box->row_bytes);
}

void image_copy_run(struct executor *executor, const struct image_copy *copy)
{
    report_rows(&copy->to, &copy->box);
    if (executor)
        executor_for(executor, count_rows(&copy->box), copy->box.row_bytes, copy_rows, copy);
    else
        copy_rows(copy, 0, count_rows(&copy->box));
}

void image_fill_run(struct executor *executor, const struct image_fill *fill)
{
    if (!predicate_holds(fill->predicate))
        return;
    report_rows(&fill->to, &fill->box);
    executor_for(executor, count_rows(&fill->box), fill->box.row_bytes, fill_rows, fill);
}

void image_average_run(struct executor *executor, const struct image_average *average)
{
    enum { DECODING_WORK = 16 }; /* of a byte, in copied bytes */
    report_rows(&average->to, &average->box);
    uint64_t row_work = (uint64_t)average->box.row_bytes * average->samples * DECODING_WORK;
    executor_for(executor, count_rows(&average->box), row_work, average_rows, average);
}
