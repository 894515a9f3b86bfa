/* The texel routines on their own: the vector ones against the general one, and that against the formats' definitions.
 */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "runtime/image/routine.h"
#include "util/cpu.h"

enum { TRIALS = 150 };

static uint32_t random_word(void)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(state >> 32);
}

static uint32_t below(uint32_t limit)
{
    return random_word() % limit;
}

static uint32_t bits_of(float value)
{
    return (union texel){.f = {value}}.u[0];
}

struct trial {
    struct image_plane plane;
    struct tuff_image image;
    struct tuff_sampler sampler;
    struct tuff_call call;
    _Alignas(64) uint32_t in[TUFF_IMAGE_MAX_WORDS * TUFF_MAX_LANES];
};

/* The memory ends with the image, so that AddressSanitizer sees a load beyond it. */
static void make_image(struct trial *trial, enum format_id format, unsigned dimensions, bool plain, bool cube)
{
    struct image_description image = {
        format,
        {1 + below(70), dimensions > 1 ? 1 + below(5) : 1, 1 + below(3)},
        1 + below(3),
        1,
        dimensions == 3 ? TUFF_IMAGE_VOLUME : 0,
    };
    if (cube)
        image = (struct image_description){
            format, {image.extent[0] / 4 + 1, image.extent[0] / 4 + 1, 6 + below(8)}, image.level_count, 1};
    uint64_t size = image_lay_out(&image, &trial->plane);
    trial->plane.data = malloc(size);
    assert_non_null(trial->plane.data);
    for (size_t i = 0; i < size; i++)
        trial->plane.data[i] = (uint8_t)random_word();

    const struct image_level *level = trial->plane.levels;
    trial->image = (struct tuff_image){
        .data = (uintptr_t)trial->plane.data,
        .size = (uint32_t)level->slice_pitch * image.extent[2],
        .row_pitch = level->row_pitch,
        .slice_pitch = (uint32_t)level->slice_pitch,
        .extent = {image.extent[0], image.extent[1], image.extent[2]},
        .level_count = image.level_count,
        .samples = 1,
        .flags = image.flags | (plain ? 0 : TUFF_IMAGE_SWIZZLED),
        .format = format,
        .planes = &trial->plane,
    };
    for (unsigned c = 0; c < 4; c++)
        trial->image.swizzle[c] = plain ? c : below(6);
}

static struct tuff_sampler random_sampler(void)
{
    return (struct tuff_sampler){
        .border = {bits_of(0.25F), 0, bits_of(1), bits_of(0.5F)},
        .lod_bias = below(4) ? 0 : 100,
        .max_lod = 4 * TUFF_LOD_ONE,
        .address = {below(5), below(5), below(5)},
        .mag_filter = below(2),
        .min_filter = below(2),
        .compare = below(8),
        .linear_mips = below(2),
        .unnormalized = below(4) == 0,
    };
}

/* On AArch64, Clang's minimum and maximum take either operand for a signalling NaN, so two right answers can differ. */
static uint32_t random_float_bits(void)
{
    union texel word = {.u = {random_word()}};
#if defined(__aarch64__)
    word.u[0] |= isnan(word.f[0]) ? 1 << 22 : 0;
#endif
    return word.u[0];
}

static uint32_t wild_word(void)
{
    static const float floats[] = {NAN, INFINITY, -INFINITY, 1e30F, -0.0F, 70000, 1e-7F};
    return below(4)   ? bits_of((float)below(3000) / 1000 - 1.5F)
           : below(2) ? random_float_bits()
                      : bits_of(floats[below(COUNT_OF(floats))]);
}

/* Coordinates run along a row at some pace, or are scattered. */
static void make_coordinates(struct trial *trial, bool floats)
{
    unsigned lanes = trial->call.lanes;
    struct image_operands at = image_operands(trial->call.operation);
    bool scattered = below(3) == 0;
    int pace = below(2) ? 1 : (int)below(5) - 2;
    for (unsigned w = 0; w < at.lod; w++) {
        int start = (int)below(w ? 4 : 20) - (below(4) == 0);
        for (unsigned lane = 0; lane < lanes; lane++) {
            int position = scattered ? (int)below(w ? 5 : 80) - 1 : start + (w ? 0 : pace * (int)lane);
            uint32_t real =
                scattered ? wild_word() : bits_of(((float)position + 0.3F) / (float)trial->image.extent[MIN(w, 2)]);
            trial->in[w * lanes + lane] = floats ? real : (uint32_t)position;
        }
    }
    bool same_lod = below(2);
    for (unsigned i = at.lod * lanes; i < at.count * lanes; i++) {
        unsigned w = i / lanes;
        if (w < at.sample)
            trial->in[i] = same_lod && i % lanes ? trial->in[i - 1] : floats ? bits_of((float)below(12) / 4) : below(4);
        else
            trial->in[i] = w >= at.offsets && w < at.reference ? below(17) - 8 : wild_word();
    }
}

static uint32_t random_options(enum format_id format, uint32_t action, unsigned dimensions, bool cube)
{
    uint32_t options = TUFF_IMAGE_LOD | (dimensions < 3 || cube ? TUFF_IMAGE_LAYER : 0);
    if (action >= TUFF_IMAGE_SAMPLE) {
        options |= TUFF_IMAGE_GRADIENTS | TUFF_IMAGE_MIN_LOD | 3 << TUFF_IMAGE_COMPONENT_SHIFT;
        options |= (cube ? 0 : TUFF_IMAGE_OFFSETS) | (formats[format].flags & FORMAT_DEPTH ? TUFF_IMAGE_COMPARE : 0);
    }
    return (random_word() & options) | (cube ? TUFF_IMAGE_CUBE : 0);
}

static void make_trial(struct trial *trial, enum format_id format, uint32_t action)
{
    bool plain = below(3) == 0;
    bool samples = action >= TUFF_IMAGE_SAMPLE;
    bool cube = samples && !plain && below(4) == 0;
    unsigned dimensions = cube ? 3 : plain || action == TUFF_IMAGE_GATHER ? 2 : 1 + below(3);
    make_image(trial, format, dimensions, plain, cube);
    trial->sampler = random_sampler();
    unsigned lanes = 4U << below(5);
    uint64_t mask = below(2) ? UINT64_MAX : (uint64_t)random_word() << 32 | random_word() | 4;
    trial->call = (struct tuff_call){
        .context = {&trial->image, samples ? &trial->sampler : NULL},
        .in = trial->in,
        .mask = mask & low_bits(lanes),
        .lanes = lanes,
        .operation = action | dimensions << TUFF_IMAGE_DIMENSIONS_SHIFT |
                     (plain ? 0 : random_options(format, action, dimensions, cube)),
    };
    make_coordinates(trial, samples);
}

static bool same_component(const struct format *format, uint32_t a, uint32_t b)
{
    union texel pair = {.u = {a, b}};
    bool same_float = pair.f[0] == pair.f[1] || (isnan(pair.f[0]) && isnan(pair.f[1]));
    return a == b || (!format_is_integer(format) && same_float);
}

static void compare_results(struct trial *trial)
{
    _Alignas(64) uint32_t out[2][4 * TUFF_MAX_LANES];
    trial->call.out = out[0];
    image_routine_general(&trial->call);
    trial->call.out = out[1];
    trial->image.routine(&trial->call);
    trial->call.out = NULL;
    for (unsigned i = 0; i < 4 * trial->call.lanes; i++) {
        bool live = trial->call.mask >> i % trial->call.lanes & 1;
        if (live && !same_component(&formats[trial->image.format], out[0][i], out[1][i]))
            fail_msg("format %u, operation %#x, word %u: %#x, not %#x", trial->image.format, trial->call.operation, i,
                     out[1][i], out[0][i]);
    }
}

static void compare_writes(struct trial *trial)
{
    size_t size = trial->plane.size;
    uint8_t *copies = malloc(2 * size);
    assert_non_null(copies);
    memcpy(copies, trial->plane.data, size);
    image_routine_general(&trial->call);
    memcpy(copies + size, trial->plane.data, size);
    memcpy(trial->plane.data, copies, size);
    trial->image.routine(&trial->call);
    assert_memory_equal(trial->plane.data, copies + size, size);
    free(copies);
}

static void compare_all(uint32_t action)
{
    unsigned compared = 0;
    for (unsigned format = FORMAT_NONE + 1; format < FORMAT_COUNT; format++) {
        for (unsigned i = 0; i < TRIALS && formats[format].encoding == FORMAT_PLAIN; i++) {
            struct trial trial;
            make_trial(&trial, format, action);
            trial.image.routine = image_routine_choose(&trial.image, below(cpu_host_level() + 1));
            compared += trial.image.routine != image_routine_general;
            if (action == TUFF_IMAGE_WRITE)
                compare_writes(&trial);
            else
                compare_results(&trial);
            free(trial.plane.data);
        }
    }
    assert_true(compared > 50 * TRIALS);
}

static void vector_reads_equal_general_ones(void **state)
{
    compare_all(TUFF_IMAGE_READ);
}

static void vector_writes_equal_general_ones(void **state)
{
    compare_all(TUFF_IMAGE_WRITE);
}

static void vector_samples_equal_general_ones(void **state)
{
    compare_all(TUFF_IMAGE_SAMPLE);
}

static void vector_gathers_equal_general_ones(void **state)
{
    compare_all(TUFF_IMAGE_GATHER);
}

static void texels_are_stored_as_their_formats_define(void **state)
{
    static const struct {
        enum format_id format;
        uint64_t stored;
        union texel value;
    } cases[] = {
        {FORMAT_R5G6B5_UNORM_PACK16, 0xf81f, {.f = {1, 0, 1, 1}}},
        {FORMAT_A1B5G5R5_UNORM_PACK16, 0x001f, {.f = {1, 0, 0, 0}}},
        {FORMAT_B4G4R4A4_UNORM_PACK16, 0xf05a, {.f = {1 / 3.0F, 0, 1, 2 / 3.0F}}},
        {FORMAT_A8_UNORM, 0x33, {.f = {0, 0, 0, 0.2F}}},
        {FORMAT_B8G8R8_SNORM, 0x7f0081, {.f = {1, 0, -1, 1}}},
        {FORMAT_R8G8B8A8_SRGB, 0x33ff0080, {.f = {0.21586050F, 0, 1, 0.2F}}},
        {FORMAT_R8G8_SSCALED, 0x80fe, {.f = {-2, -128, 0, 1}}},
        {FORMAT_A2R10G10B10_SINT_PACK32, 0xbff00200, {.i = {-1, 0, -512, -2}}},
        {FORMAT_R16G16_SFLOAT, 0x0001c100, {.f = {-2.5F, 0x1p-24F, 0, 1}}},
        {FORMAT_B10G11R11_UFLOAT_PACK32, 0x3c0 | 0x7bf << 11 | 0x1d0 << 22, {.f = {1, 65024, 0.75F, 1}}},
        {FORMAT_E5B9G9R9_UFLOAT_PACK32, 256 | 384 << 9 | 1 << 18 | 17U << 27, {.f = {2, 3, 0x1p-7F, 1}}},
        {FORMAT_X8_D24_UNORM_PACK32, 0xffffff, {.f = {1, 0, 0, 1}}},
        {FORMAT_R10X6G10X6_UNORM_2PACK16, 0x5540ffc0, {.f = {1, 1 / 3.0F, 0, 1}}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct format *format = &formats[cases[i].format];
        union texel decoded = texel_decode(format, (const uint8_t *)&cases[i].stored, 0, 0);
        for (unsigned c = 0; c < 4; c++) {
            float expected = cases[i].value.f[c];
            assert_true(decoded.u[c] == cases[i].value.u[c] ||
                        (!format_is_integer(format) && fabsf(decoded.f[c] - expected) < 2e-7F * expected));
        }
        uint64_t stored = 0;
        texel_encode(format, cases[i].value, (uint8_t *)&stored);
        assert_int_equal(stored, cases[i].stored);
    }
}

static void every_normalised_code_survives_and_the_highest_is_exactly_one(void **state)
{
    for (const struct format *format = formats + 1; format < formats + FORMAT_COUNT; format++) {
        bool normalised = format->numeric == FORMAT_UNORM || format->numeric == FORMAT_SRGB;
        if (format->encoding != FORMAT_PLAIN || !normalised)
            continue;
        const uint64_t ones = UINT64_MAX;
        union texel white = texel_decode(format, (const uint8_t *)&ones, 0, 0);
        for (unsigned c = 0; c < 4; c++) {
            struct format_channel channel = format->channels[c];
            assert_true(!channel.bits || white.f[c] == 1);
            for (uint64_t code = 0; code <= low_bits(channel.bits) && channel.bits <= 16; code++) {
                uint64_t stored = code << channel.shift;
                uint64_t again = 0;
                texel_encode(format, texel_decode(format, (const uint8_t *)&stored, 0, 0), (uint8_t *)&again);
                assert_int_equal(again, stored);
            }
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(vector_reads_equal_general_ones),
        cmocka_unit_test(vector_writes_equal_general_ones),
        cmocka_unit_test(vector_samples_equal_general_ones),
        cmocka_unit_test(vector_gathers_equal_general_ones),
        cmocka_unit_test(texels_are_stored_as_their_formats_define),
        cmocka_unit_test(every_normalised_code_survives_and_the_highest_is_exactly_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
