/* Walks two runs' records side by side, and judges the blocks that either changed. */
#include "cli/compare.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "cli/cli.h"
#include "tuff/outputs.h"
#include "util/format.h"

struct judge {
    const char *reference_name;
    double tolerance;
    uint32_t float_widths;
    bool is_ignored;
    const struct outputs_block *block;
    const uint8_t *sides[2];
    double typical[3]; /* the block's magnitude as floats of 16, 32 and 64 bits */
};

static uint64_t bits_at(const uint8_t *bytes, size_t first, unsigned count)
{
    uint64_t bits = 0;
    memcpy(&bits, bytes + first / 8, MIN(divide_up(first % 8 + count, 8), sizeof bits));
    return bits >> first % 8 & low_bits(count);
}

static unsigned fraction_bits(unsigned width)
{
    return width == 16 ? 10 : width == 32 ? 23 : 52;
}

/* Infinities come out as NaN. So do subnormals unless the bits are known to be a float: they are small integers. */
static double real_of(uint64_t bits, unsigned width, bool is_known)
{
    unsigned fraction = fraction_bits(width);
    int highest = (int)low_bits(width - 1 - fraction), exponent = (int)(bits >> fraction) & highest;
    uint64_t mantissa = (bits & low_bits(fraction)) | (uint64_t)(exponent != 0) << fraction;
    if (exponent == highest || (!exponent && mantissa && !is_known))
        return NAN;
    return ldexp((double)mantissa, MAX(exponent, 1) - highest / 2 - (int)fraction) * (bits >> (width - 1) ? -1 : 1);
}

/* The geometric mean. A sum that cancels is as inexact as its neighbours, however small it is. */
static double typical_magnitude(const struct judge *judge, unsigned width)
{
    double sum = 0;
    unsigned count = 0;
    for (size_t bit = 0; bit + width <= judge->block->size * 8; bit += width) {
        double value = fabs(real_of(bits_at(judge->sides[0], bit, width), width, false));
        if (value > 0) {
            sum += log2(value);
            count++;
        }
    }
    return count ? exp2(sum / count) : 0;
}

static bool floats_agree(const struct judge *judge, size_t bit, unsigned width)
{
    uint64_t bits[] = {bits_at(judge->sides[0], bit, width), bits_at(judge->sides[1], bit, width)};
    double a = real_of(bits[0], width, judge->block->format), b = real_of(bits[1], width, judge->block->format);
    double tolerance = MAX(judge->tolerance, ldexp(2, -(int)fraction_bits(width)));
    return bits[0] == bits[1] || fabs(a - b) <= tolerance * fmax(fmax(fabs(a), fabs(b)), judge->typical[width / 32]);
}

/* A buffer has no type, so a word may be a float of any width that the shader has. */
static bool word_agrees(const struct judge *judge, size_t offset)
{
    size_t bit = offset * 8;
    return (judge->float_widths & 32 && floats_agree(judge, bit, 32)) ||
           (judge->float_widths & 16 && floats_agree(judge, bit, 16) && floats_agree(judge, bit + 16, 16)) ||
           (judge->float_widths & 64 && floats_agree(judge, bit / 64 * 64, 64));
}

static bool texel_agrees(const struct judge *judge, size_t offset)
{
    const struct format *format = &formats[judge->block->format];
    if (format_is_integer(format) || format->encoding != FORMAT_PLAIN)
        return false;
    for (const struct format_channel *channel = format->channels; channel < format->channels + 4; channel++) {
        size_t bit = offset * 8 + channel->shift;
        if (!channel->bits)
            continue;
        double values[2];
        for (unsigned i = 0; i < 2; i++) {
            uint64_t bits = bits_at(judge->sides[i], bit, channel->bits);
            values[i] = format_is_signed(format) ? (double)sign_extend(bits, channel->bits) : (double)bits;
        }
        /* A value near the middle between two steps may round to either. */
        if (format->numeric == FORMAT_SFLOAT
                ? !floats_agree(judge, bit, channel->bits)
                : fabs(values[0] - values[1]) > fmax(1, ldexp(judge->tolerance, channel->bits)))
            return false;
    }
    return true;
}

static void print_value(FILE *out, const struct judge *judge, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i += 4) {
        uint64_t word = bits_at(bytes + i, 0, 8 * MIN(size - i, 4));
        double real = real_of(word, 32, false);
        bool is_real = judge->block->format ? formats[judge->block->format].numeric == FORMAT_SFLOAT &&
                                                  formats[judge->block->format].channels[0].bits == 32
                                            : judge->float_widths & 32;
        (void)fprintf(out, "%s0x%08" PRIx64, i ? " " : "", word);
        if (is_real && !isnan(real))
            (void)fprintf(out, " (%.9g)", real);
        else if (!judge->block->format)
            (void)fprintf(out, " (%" PRIu64 ")", word);
    }
}

static void print_difference(FILE *out, const struct judge *judge, size_t offset, size_t size)
{
    const struct outputs_block *block = judge->block;
    uint64_t at = block->offset + offset;
    (void)fprintf(out, "\n    %s ", block->format ? "image" : "buffer");
    if (block->name[0])
        (void)fprintf(out, "\"%.*s\"", (int)sizeof block->name, block->name);
    else
        (void)fprintf(out, "#%u", block->resource);
    if (at < block->first_level_size && block->row_pitch && block->slice_pitch)
        (void)fprintf(
            out, ", texel (%" PRIu64 ", %" PRIu64 ", %" PRIu64 "): ", at % block->slice_pitch % block->row_pitch / size,
            at % block->slice_pitch / block->row_pitch, at / block->slice_pitch);
    else
        (void)fprintf(out, ", byte %" PRIu64 ": ", at);
    print_value(out, judge, judge->sides[1] + offset, size);
    (void)fprintf(out, ", where %s has ", judge->reference_name);
    print_value(out, judge, judge->sides[0] + offset, size);
}

/* Adds to the count of values that differ, and describes the first. */
static void judge_block(struct judge *judge, FILE *out, uint64_t *count)
{
    const struct outputs_block *block = judge->block;
    if (judge->is_ignored || memcmp(judge->sides[0], judge->sides[1], block->size) == 0)
        return;
    for (unsigned width = 16; width <= 64; width *= 2)
        judge->typical[width / 32] = typical_magnitude(judge, width);
    size_t step = block->format ? MAX(formats[block->format].bytes, 1) : 4;
    for (size_t offset = 0; offset < block->size && offset + step <= OUTPUTS_BLOCK; offset += step) {
        if (memcmp(judge->sides[0] + offset, judge->sides[1] + offset, step) == 0 ||
            (judge->tolerance > 0 && (block->format ? texel_agrees : word_agrees)(judge, offset)))
            continue;
        if ((*count)++ == 0)
            print_difference(out, judge, offset, step);
    }
}

/* A record that is cut short or damaged ends its dispatch and sets `*is_whole` to false. */
static void next_block(FILE *file, struct outputs_block *block, bool *is_whole)
{
    const size_t head = offsetof(struct outputs_block, before);
    if (fread(block, head, 1, file) == 1 && block->size <= OUTPUTS_BLOCK && block->format < FORMAT_COUNT &&
        (!block->size || fread((char *)block + head, sizeof *block - head, 1, file) == 1))
        return;
    block->size = 0;
    *is_whole = false;
}

static bool comes_before(const struct outputs_block *a, const struct outputs_block *b)
{
    return a->size && (!b->size || (a->resource != b->resource ? a->resource < b->resource : a->offset < b->offset));
}

static enum verdict compare_dispatch(FILE *const files[2], struct judge judge, FILE *out)
{
    struct outputs_block a, b;
    bool is_whole = true;
    uint64_t count = 0;
    next_block(files[0], &a, &is_whole);
    next_block(files[1], &b, &is_whole);
    while (is_whole && (a.size || b.size)) {
        /* Where one run changed nothing, it still holds what the other began with. */
        bool has_a = !comes_before(&b, &a), has_b = !comes_before(&a, &b);
        judge.block = has_a ? &a : &b;
        judge.sides[0] = has_a ? a.after : b.before;
        judge.sides[1] = has_b ? b.after : a.before;
        judge_block(&judge, out, &count);
        if (has_a)
            next_block(files[0], &a, &is_whole);
        if (has_b)
            next_block(files[1], &b, &is_whole);
    }
    if (count > 1)
        (void)fprintf(out, "\n    %" PRIu64 " values differ in all", count);
    if (!count && !is_whole)
        (void)fputs(", whose record is cut short", out);
    return count ? DIFFERENT : is_whole ? SAME : DIVERGED;
}

static bool next_dispatch(FILE *file, struct outputs_dispatch *dispatch)
{
    if (!file || fread(dispatch, sizeof *dispatch, 1, file) != 1)
        return false;
    if (dispatch->version != OUTPUTS_VERSION)
        fail("the driver is not from the same release as this command");
    dispatch->name[sizeof dispatch->name - 1] = '\0';
    return true;
}

static bool is_ignored(const struct leniency *leniency, const struct outputs_dispatch *dispatch)
{
    char key[16];
    (void)snprintf(key, sizeof key, "%08x", dispatch->key);
    const char *entry_point = text_starts_with(dispatch->name, "main of module ") ? "main" : dispatch->name;
    for (unsigned i = 0; i < leniency->ignored_count; i++) {
        const char *pattern = leniency->ignored[i];
        if (strcmp(pattern, dispatch->name) == 0 || strcmp(pattern, key) == 0 ||
            fnmatch(pattern, dispatch->name, 0) == 0 || fnmatch(pattern, entry_point, 0) == 0)
            return true;
    }
    return false;
}

static void compare_device(FILE *const files[2], unsigned device, const char *reference_name,
                           const struct leniency *leniency, struct comparison *result)
{
    for (uint64_t number = 1; result->verdict == SAME; number++) {
        struct outputs_dispatch a, b;
        bool has_a = next_dispatch(files[0], &a), has_b = next_dispatch(files[1], &b);
        if (!has_a && !has_b)
            return;
        const struct outputs_dispatch *shown = has_a ? &a : &b;
        FILE *out = fmemopen(result->text, sizeof result->text - 1, "w");
        if (!out)
            fail("out of memory");
        (void)fprintf(out, "dispatch %" PRIu64, number);
        if (device)
            (void)fprintf(out, " of device %u", device + 1);
        (void)fputs(" (\"", out);
        text_print(out, shown->name);
        (void)fprintf(out, "\", key %08x, %u x %u x %u workgroups)", shown->key, shown->count[0], shown->count[1],
                      shown->count[2]);
        if (has_a && has_b && a.module == b.module) {
            struct judge judge = {
                .reference_name = reference_name,
                .tolerance = leniency->tolerance,
                .float_widths = a.float_widths,
                .is_ignored = is_ignored(leniency, &a),
            };
            result->verdict = compare_dispatch(files, judge, out);
            result->dispatches++;
            result->polling += a.polls;
        } else {
            (void)fputs(has_a && has_b ? ", where the program chose another shader" : ", which only one run made", out);
            result->verdict = DIVERGED;
        }
        (void)fclose(out);
    }
}

struct comparison compare_runs(const char *reference, const char *variant, const char *reference_name,
                               const struct leniency *leniency)
{
    struct comparison result = {SAME};
    for (unsigned device = 0; result.verdict == SAME; device++) {
        FILE *files[2];
        for (unsigned i = 0; i < 2; i++) {
            char name[32], path[PATH_MAX];
            (void)snprintf(name, sizeof name, OUTPUTS_FILE, device);
            path_join(path, i ? variant : reference, name);
            files[i] = fopen(path, "rbe");
        }
        if (!files[0] && !files[1])
            break;
        compare_device(files, device, reference_name, leniency, &result);
        for (unsigned i = 0; i < 2; i++)
            if (files[i])
                (void)fclose(files[i]);
    }
    return result;
}
