/* Copies, fills and averages rows of texel blocks. */
#include "runtime/image/transfer.h"

#include <string.h>

#include "runtime/tool.h"

enum { PATTERN_BYTES = 48 * 32 }; /* every texel size divides it */
enum { MAX_SAMPLES = 64 };        /* that VkSampleCountFlagBits can name */

/* Bytes of a row that lie side by side: the rest of it, or of its part in one tile. */
struct run {
    uint8_t *data;
    uint32_t size;
};

static struct run find_run(const struct image_rows *rows, const struct image_box *box, uint64_t row, uint32_t byte)
{
    uint32_t x = rows->origin[0] + byte, y = rows->origin[1] + (uint32_t)(row % box->row_count);
    uint32_t z = rows->origin[2] + ((uint32_t)(row / box->row_count) << rows->slice_shift);
    struct run run = {rows->data + tiling_offset(rows->tiling, rows->row_pitch, rows->slice_pitch, x, y, z),
                      box->row_bytes - byte};
    if (rows->tiling.shift[0])
        run.size = MIN(run.size, (uint32_t)(~x & low_bits(rows->tiling.shift[0])) + 1);
    return run;
}

static bool is_gapless(const struct image_rows *rows, const struct image_box *box)
{
    return rows->row_pitch == box->row_bytes && !rows->tiling.shift[0];
}

static void copy_rows(const void *context, uint64_t begin, uint64_t end)
{
    const struct image_copy *copy = context;
    const struct image_box *box = &copy->box;
    bool gapless = is_gapless(&copy->from, box) && is_gapless(&copy->to, box);
    while (begin < end) {
        uint64_t rows = gapless ? MIN(end - begin, box->row_count - begin % box->row_count) : 1;
        for (uint32_t done = 0, size; done < box->row_bytes; done += size) {
            struct run from = find_run(&copy->from, box, begin, done), to = find_run(&copy->to, box, begin, done);
            size = MIN(from.size, to.size);
            memmove(to.data, from.data, rows * size);
        }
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
        for (uint32_t done = 0; done < fill->box.row_bytes;) {
            struct run run = find_run(&fill->to, &fill->box, begin, done);
            for (size_t at = 0; at < run.size; at += size)
                memcpy(run.data + at, pattern, MIN(size, run.size - at));
            done += run.size;
        }
    }
}

static void average_texel(const struct image_average *average, uint8_t *to, uint8_t *const *samples, uint32_t byte)
{
    const struct format *format = &formats[average->format];
    double sums[4] = {0}; /* in which equal samples add up exactly */
    for (uint32_t s = 0; s < average->samples; s++) {
        union texel sample = texel_decode(format, samples[s] + byte, 0, 0);
        for (unsigned c = 0; c < 4; c++)
            sums[c] += sample.f[c];
    }
    union texel mean;
    for (unsigned c = 0; c < 4; c++)
        mean.f[c] = (float)(sums[c] / average->samples);
    texel_encode(format, mean, to + byte);
}

/* Averages from `start` on, as far as the result and every sample lie side by side. Returns how many bytes those are.
 */
static uint32_t average_run(const struct image_average *average, uint64_t row, uint32_t start)
{
    struct run to = find_run(&average->to, &average->box, row, start);
    struct image_rows from = average->from;
    from.slice_shift = (uint8_t)__builtin_ctz(average->samples);
    uint8_t *samples[MAX_SAMPLES];
    for (uint32_t s = 0; s < average->samples; s++, from.origin[2]++) {
        struct run run = find_run(&from, &average->box, row, start);
        samples[s] = run.data;
        to.size = MIN(to.size, run.size);
    }
    for (uint32_t byte = 0; byte < to.size; byte += formats[average->format].bytes)
        average_texel(average, to.data, samples, byte);
    return to.size;
}

static void average_rows(const void *context, uint64_t begin, uint64_t end)
{
    const struct image_average *average = context;
    for (; begin < end; begin++)
        for (uint32_t done = 0; done < average->box.row_bytes;)
            done += average_run(average, begin, done);
}

static uint64_t count_rows(const struct image_box *box)
{
    return (uint64_t)box->row_count * box->slice_count;
}

static void report_rows(const struct image_rows *rows, const struct image_box *box)
{
    for (uint64_t row = 0; tool_write_watcher && row < count_rows(box); row++) {
        for (uint32_t done = 0; done < box->row_bytes;) {
            struct run run = find_run(rows, box, row, done);
            tool_report_write(run.data, run.size);
            done += run.size;
        }
    }
}

void image_copy_run(struct executor *executor, const struct image_copy *copy)
{
    report_rows(&copy->to, &copy->box);
    executor_for(executor, count_rows(&copy->box), copy->box.row_bytes, copy_rows, copy);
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
