/* BC6H and BC7: a mode says how a block's 128 bits are shared between up to three pairs of end points, a partition
 * that gives each texel its pair, and the texels' indices. */
#include <string.h>

#include "runtime/image/bc.h"
#include "runtime/image/half.h"

/* The first texel of the block, and one texel of each further subset, are anchors: their index lacks its top bit. */
struct partition {
    uint32_t subsets;   /* two bits for each texel */
    uint8_t anchors[2]; /* 0 where there is no such subset */
};

/* For two subsets, and for three. */
static const struct partition partitions[2][64] = {
    {{0x50505050, {15}}, {0x40404040, {15}}, {0x54545454, {15}}, {0x54505040, {15}}, {0x50404000, {15}},
     {0x55545450, {15}}, {0x55545040, {15}}, {0x54504000, {15}}, {0x50400000, {15}}, {0x55555450, {15}},
     {0x55544000, {15}}, {0x54400000, {15}}, {0x55555440, {15}}, {0x55550000, {15}}, {0x55555500, {15}},
     {0x55000000, {15}}, {0x55150100, {15}}, {0x00004054, {2}},  {0x15010000, {8}},  {0x00405054, {2}},
     {0x00004050, {2}},  {0x15050100, {8}},  {0x05010000, {8}},  {0x40505054, {15}}, {0x00404050, {2}},
     {0x05010100, {8}},  {0x14141414, {2}},  {0x05141450, {2}},  {0x01155440, {8}},  {0x00555500, {8}},
     {0x15014054, {2}},  {0x05414150, {2}},  {0x44444444, {15}}, {0x55005500, {15}}, {0x11441144, {6}},
     {0x05055050, {8}},  {0x05500550, {2}},  {0x11114444, {8}},  {0x41144114, {15}}, {0x44111144, {15}},
     {0x15055054, {2}},  {0x01055040, {8}},  {0x05041050, {2}},  {0x05455150, {2}},  {0x14414114, {2}},
     {0x50050550, {15}}, {0x41411414, {15}}, {0x00141400, {6}},  {0x00041504, {6}},  {0x00105410, {2}},
     {0x10541000, {6}},  {0x04150400, {8}},  {0x50410514, {15}}, {0x41051450, {15}}, {0x05415014, {2}},
     {0x14054150, {2}},  {0x41050514, {15}}, {0x41505014, {15}}, {0x40011554, {15}}, {0x54150140, {15}},
     {0x50505500, {15}}, {0x00555050, {2}},  {0x15151010, {2}},  {0x54540404, {15}}},
    {{0xaa685050, {3, 15}}, {0x6a5a5040, {3, 8}},   {0x5a5a4200, {15, 8}},  {0x5450a0a8, {15, 3}},
     {0xa5a50000, {8, 15}}, {0xa0a05050, {3, 15}},  {0x5555a0a0, {15, 3}},  {0x5a5a5050, {15, 8}},
     {0xaa550000, {8, 15}}, {0xaa555500, {8, 15}},  {0xaaaa5500, {6, 15}},  {0x90909090, {6, 15}},
     {0x94949494, {6, 15}}, {0xa4a4a4a4, {5, 15}},  {0xa9a59450, {3, 15}},  {0x2a0a4250, {3, 8}},
     {0xa5945040, {3, 15}}, {0x0a425054, {3, 8}},   {0xa5a5a500, {8, 15}},  {0x55a0a0a0, {15, 3}},
     {0xa8a85454, {3, 15}}, {0x6a6a4040, {3, 8}},   {0xa4a45000, {6, 15}},  {0x1a1a0500, {10, 8}},
     {0x0050a4a4, {5, 3}},  {0xaaa59090, {8, 15}},  {0x14696914, {8, 6}},   {0x69691400, {6, 10}},
     {0xa08585a0, {8, 15}}, {0xaa821414, {5, 15}},  {0x50a4a450, {15, 10}}, {0x6a5a0200, {15, 8}},
     {0xa9a58000, {8, 15}}, {0x5090a0a8, {15, 3}},  {0xa8a09050, {3, 15}},  {0x24242424, {5, 10}},
     {0x00aa5500, {6, 10}}, {0x24924924, {10, 8}},  {0x24499224, {8, 9}},   {0x50a50a50, {15, 10}},
     {0x500aa550, {15, 6}}, {0xaaaa4444, {3, 15}},  {0x66660000, {15, 8}},  {0xa5a0a5a0, {5, 15}},
     {0x50a050a0, {15, 3}}, {0x69286928, {15, 6}},  {0x44aaaa44, {15, 6}},  {0x66666600, {15, 8}},
     {0xaa444444, {3, 15}}, {0x54a854a8, {15, 3}},  {0x95809580, {5, 15}},  {0x96969600, {5, 15}},
     {0xa85454a8, {5, 15}}, {0x80959580, {8, 15}},  {0xaa141414, {5, 15}},  {0x96960000, {10, 15}},
     {0xaaaa1414, {5, 15}}, {0xa05050a0, {10, 15}}, {0xa0a5a5a0, {8, 15}},  {0x96000000, {13, 15}},
     {0x40804080, {15, 3}}, {0xa9a8a9a8, {12, 15}}, {0xaaaaaa44, {3, 15}},  {0x2a4a5254, {3, 8}}}};

static struct partition find_partition(unsigned subset_count, unsigned number)
{
    return subset_count == 1 ? (struct partition){0} : partitions[subset_count - 2][number];
}

struct reader {
    unsigned __int128 bits;
};

static struct reader reader_open(const uint8_t *block)
{
    struct reader reader;
    memcpy(&reader.bits, block, sizeof reader.bits);
    return reader;
}

static unsigned take(struct reader *reader, unsigned count)
{
    unsigned value = (unsigned)(reader->bits & low_bits(count));
    reader->bits >>= count;
    return value;
}

/* Reads all 16 indices, and returns the weight of the second end point for one texel, in 64ths. */
static int take_weight(struct reader *reader, unsigned bits, struct partition partition, unsigned index)
{
    unsigned code = 0;
    for (unsigned i = 0; i < 16; i++) {
        bool anchor = i == 0 || i == partition.anchors[0] || i == partition.anchors[1];
        unsigned value = take(reader, bits - anchor);
        if (i == index)
            code = value;
    }
    unsigned last = (1U << bits) - 1;
    return (int)((64 * code + last / 2) / last);
}

static int blend(int first, int second, int weight)
{
    return (first * (64 - weight) + second * weight + 32) >> 6;
}

/* BC7 */

static const struct bc7_mode {
    uint8_t subset_count, partition_bits, rotation_bits, selection_bits;
    uint8_t color_bits, alpha_bits;
    uint8_t ends_per_low_bit; /* how many end points share an extra low bit; 0 if there is none */
    uint8_t index_bits[2];
} bc7_modes[] = {
    {3, 4, 0, 0, 4, 0, 1, {3}}, {2, 6, 0, 0, 6, 0, 2, {3}},    {3, 6, 0, 0, 5, 0, 0, {2}},
    {2, 6, 0, 0, 7, 0, 1, {2}}, {1, 0, 2, 1, 5, 6, 0, {2, 3}}, {1, 0, 2, 0, 7, 8, 0, {2, 2}},
    {1, 0, 0, 0, 7, 7, 1, {4}}, {2, 6, 0, 0, 5, 5, 1, {2}},
};

static void bc7_take_ends(struct reader *reader, const struct bc7_mode *mode, int ends[6][4])
{
    const unsigned widths[4] = {mode->color_bits, mode->color_bits, mode->color_bits, mode->alpha_bits};
    unsigned count = 2U * mode->subset_count;
    for (unsigned c = 0; c < 4; c++) {
        for (unsigned e = 0; e < count; e++)
            ends[e][c] = (int)take(reader, widths[c]);
    }

    unsigned extra = mode->ends_per_low_bit != 0;
    unsigned low = 0;
    for (unsigned e = 0; e < count; e++) {
        if (extra && e % mode->ends_per_low_bit == 0)
            low = take(reader, 1);
        for (unsigned c = 0; c < 4; c++) {
            unsigned bits = widths[c] + extra;
            unsigned value = ((unsigned)ends[e][c] << extra | low) << (8 - bits);
            ends[e][c] = widths[c] ? (int)(value | value >> bits) : UINT8_MAX;
        }
    }
}

void bc7_decode(const uint8_t *block, unsigned index, uint8_t rgba[4])
{
    if (block[0] == 0) { /* a reserved mode */
        memset(rgba, 0, 4);
        return;
    }
    unsigned number = (unsigned)__builtin_ctz(block[0]);
    const struct bc7_mode *mode = &bc7_modes[number];
    struct reader reader = reader_open(block);
    take(&reader, number + 1);
    struct partition partition = find_partition(mode->subset_count, take(&reader, mode->partition_bits));
    unsigned rotation = take(&reader, mode->rotation_bits);
    unsigned selection = take(&reader, mode->selection_bits);
    int ends[6][4] = {0};
    bc7_take_ends(&reader, mode, ends);

    int weights[2];
    weights[0] = take_weight(&reader, mode->index_bits[0], partition, index);
    weights[1] = mode->index_bits[1] ? take_weight(&reader, mode->index_bits[1], partition, index) : weights[0];
    size_t first = (size_t)2 * (partition.subsets >> 2 * index & 3);
    for (unsigned c = 0; c < 4; c++)
        rgba[c] = (uint8_t)blend(ends[first][c], ends[first + 1][c], weights[(c == FORMAT_ALPHA) != selection]);

    if (rotation) {
        uint8_t alpha = rgba[FORMAT_ALPHA];
        rgba[FORMAT_ALPHA] = rgba[rotation - 1];
        rgba[rotation - 1] = alpha;
    }
}

/* BC6H */

/* The next bits of the block are bits `first` to `last` of one channel of one end point. Some runs go downwards. */
struct run {
    uint8_t field, first, last;
};

enum { R0 = 1, G0, B0, R1, G1, B1, R2, G2, B2, R3, G3, B3 };

/* clang-format off */
static const struct bc6h_mode {
    uint8_t code, subset_count;
    uint8_t end_bits, delta_bits[3]; /* where they are equal, the end points are not differences from the first */
    struct run runs[23];
} bc6h_modes[] = {
    {0x00, 2, 10, {5, 5, 5},
     {{G2, 4, 4}, {B2, 4, 4}, {B3, 4, 4}, {R0, 0, 9}, {G0, 0, 9}, {B0, 0, 9}, {R1, 0, 4}, {G3, 4, 4}, {G2, 0, 3},
      {G1, 0, 4}, {B3, 0, 0}, {G3, 0, 3}, {B1, 0, 4}, {B3, 1, 1}, {B2, 0, 3}, {R2, 0, 4}, {B3, 2, 2}, {R3, 0, 4},
      {B3, 3, 3}}},
    {0x01, 2, 7, {6, 6, 6},
     {{G2, 5, 5}, {G3, 4, 5}, {R0, 0, 6}, {B3, 0, 1}, {B2, 4, 4}, {G0, 0, 6}, {B2, 5, 5}, {B3, 2, 2}, {G2, 4, 4},
      {B0, 0, 6}, {B3, 3, 3}, {B3, 5, 4}, {R1, 0, 5}, {G2, 0, 3}, {G1, 0, 5}, {G3, 0, 3}, {B1, 0, 5}, {B2, 0, 3},
      {R2, 0, 5}, {R3, 0, 5}}},
    {0x02, 2, 11, {5, 4, 4},
     {{R0, 0, 9}, {G0, 0, 9}, {B0, 0, 9}, {R1, 0, 4}, {R0, 10, 10}, {G2, 0, 3}, {G1, 0, 3}, {G0, 10, 10}, {B3, 0, 0},
      {G3, 0, 3}, {B1, 0, 3}, {B0, 10, 10}, {B3, 1, 1}, {B2, 0, 3}, {R2, 0, 4}, {B3, 2, 2}, {R3, 0, 4}, {B3, 3, 3}}},
    {0x06, 2, 11, {4, 5, 4},
     {{R0, 0, 9}, {G0, 0, 9}, {B0, 0, 9}, {R1, 0, 3}, {R0, 10, 10}, {G3, 4, 4}, {G2, 0, 3}, {G1, 0, 4}, {G0, 10, 10},
      {G3, 0, 3}, {B1, 0, 3}, {B0, 10, 10}, {B3, 1, 1}, {B2, 0, 3}, {R2, 0, 3}, {B3, 0, 0}, {B3, 2, 2}, {R3, 0, 3},
      {G2, 4, 4}, {B3, 3, 3}}},
    {0x0a, 2, 11, {4, 4, 5},
     {{R0, 0, 9}, {G0, 0, 9}, {B0, 0, 9}, {R1, 0, 3}, {R0, 10, 10}, {B2, 4, 4}, {G2, 0, 3}, {G1, 0, 3}, {G0, 10, 10},
      {B3, 0, 0}, {G3, 0, 3}, {B1, 0, 4}, {B0, 10, 10}, {B2, 0, 3}, {R2, 0, 3}, {B3, 1, 2}, {R3, 0, 3}, {B3, 4, 3}}},
    {0x0e, 2, 9, {5, 5, 5},
     {{R0, 0, 8}, {B2, 4, 4}, {G0, 0, 8}, {G2, 4, 4}, {B0, 0, 8}, {B3, 4, 4}, {R1, 0, 4}, {G3, 4, 4}, {G2, 0, 3},
      {G1, 0, 4}, {B3, 0, 0}, {G3, 0, 3}, {B1, 0, 4}, {B3, 1, 1}, {B2, 0, 3}, {R2, 0, 4}, {B3, 2, 2}, {R3, 0, 4},
      {B3, 3, 3}}},
    {0x12, 2, 8, {6, 5, 5},
     {{R0, 0, 7}, {G3, 4, 4}, {B2, 4, 4}, {G0, 0, 7}, {B3, 2, 2}, {G2, 4, 4}, {B0, 0, 7}, {B3, 3, 4}, {R1, 0, 5},
      {G2, 0, 3}, {G1, 0, 4}, {B3, 0, 0}, {G3, 0, 3}, {B1, 0, 4}, {B3, 1, 1}, {B2, 0, 3}, {R2, 0, 5}, {R3, 0, 5}}},
    {0x16, 2, 8, {5, 6, 5},
     {{R0, 0, 7}, {B3, 0, 0}, {B2, 4, 4}, {G0, 0, 7}, {G2, 5, 4}, {B0, 0, 7}, {G3, 5, 5}, {B3, 4, 4}, {R1, 0, 4},
      {G3, 4, 4}, {G2, 0, 3}, {G1, 0, 5}, {G3, 0, 3}, {B1, 0, 4}, {B3, 1, 1}, {B2, 0, 3}, {R2, 0, 4}, {B3, 2, 2},
      {R3, 0, 4}, {B3, 3, 3}}},
    {0x1a, 2, 8, {5, 5, 6},
     {{R0, 0, 7}, {B3, 1, 1}, {B2, 4, 4}, {G0, 0, 7}, {B2, 5, 5}, {G2, 4, 4}, {B0, 0, 7}, {B3, 5, 4}, {R1, 0, 4},
      {G3, 4, 4}, {G2, 0, 3}, {G1, 0, 4}, {B3, 0, 0}, {G3, 0, 3}, {B1, 0, 5}, {B2, 0, 3}, {R2, 0, 4}, {B3, 2, 2},
      {R3, 0, 4}, {B3, 3, 3}}},
    {0x1e, 2, 6, {6, 6, 6},
     {{R0, 0, 5}, {G3, 4, 4}, {B3, 0, 1}, {B2, 4, 4}, {G0, 0, 5}, {G2, 5, 5}, {B2, 5, 5}, {B3, 2, 2}, {G2, 4, 4},
      {B0, 0, 5}, {G3, 5, 5}, {B3, 3, 3}, {B3, 5, 4}, {R1, 0, 5}, {G2, 0, 3}, {G1, 0, 5}, {G3, 0, 3}, {B1, 0, 5},
      {B2, 0, 3}, {R2, 0, 5}, {R3, 0, 5}}},
    {0x03, 1, 10, {10, 10, 10},
     {{R0, 0, 9}, {G0, 0, 9}, {B0, 0, 9}, {R1, 0, 9}, {G1, 0, 9}, {B1, 0, 9}}},
    {0x07, 1, 11, {9, 9, 9},
     {{R0, 0, 9}, {G0, 0, 9}, {B0, 0, 9}, {R1, 0, 8}, {R0, 10, 10}, {G1, 0, 8}, {G0, 10, 10}, {B1, 0, 8}, {B0, 10, 10}}},
    {0x0b, 1, 12, {8, 8, 8},
     {{R0, 0, 9}, {G0, 0, 9}, {B0, 0, 9}, {R1, 0, 7}, {R0, 11, 10}, {G1, 0, 7}, {G0, 11, 10}, {B1, 0, 7}, {B0, 11, 10}}},
    {0x0f, 1, 16, {4, 4, 4},
     {{R0, 0, 9}, {G0, 0, 9}, {B0, 0, 9}, {R1, 0, 3}, {R0, 15, 10}, {G1, 0, 3}, {G0, 15, 10}, {B1, 0, 3}, {B0, 15, 10}}},
};
/* clang-format on */

/* NULL for a reserved mode. */
static const struct bc6h_mode *bc6h_take_mode(struct reader *reader)
{
    unsigned code = take(reader, 2);
    if (code >= 2)
        code |= take(reader, 3) << 2;
    for (size_t i = 0; i < COUNT_OF(bc6h_modes); i++) {
        if (bc6h_modes[i].code == code)
            return &bc6h_modes[i];
    }
    return NULL;
}

static void bc6h_take_fields(struct reader *reader, const struct bc6h_mode *mode, unsigned fields[4][3])
{
    for (const struct run *run = mode->runs; run->field; run++) {
        unsigned *field = &fields[(run->field - R0) / 3][(run->field - R0) % 3];
        if (run->first <= run->last) {
            *field |= take(reader, run->last - run->first + 1U) << run->first;
            continue;
        }
        for (unsigned bit = run->first; bit >= run->last; bit--)
            *field |= take(reader, 1) << bit;
    }
}

/* Stretches a magnitude of `bits` bits to `full` bits. */
static int stretch(int value, unsigned bits, unsigned full)
{
    if (bits >= full || value == 0)
        return value;
    if (value >= (int)low_bits(bits))
        return (int)low_bits(full);
    return ((value << full) + (1 << (full - 1))) >> bits;
}

static int bc6h_end(const struct bc6h_mode *mode, unsigned fields[4][3], unsigned end, unsigned c, bool is_signed)
{
    unsigned bits = mode->end_bits;
    uint64_t field = fields[end][c];
    if (end > 0 && mode->delta_bits[c] != bits)
        field = fields[0][c] + (uint64_t)sign_extend(field, mode->delta_bits[c]);
    if (!is_signed)
        return stretch((int)(field & low_bits(bits)), bits, 16);
    int value = (int)sign_extend(field, bits);
    return value < 0 ? -stretch(-value, bits - 1, 15) : stretch(value, bits - 1, 15);
}

union texel bc6h_decode(const uint8_t *block, unsigned index, bool is_signed)
{
    union texel texel = {.f = {0, 0, 0, 1}};
    struct reader reader = reader_open(block);
    const struct bc6h_mode *mode = bc6h_take_mode(&reader);
    if (!mode)
        return texel;

    unsigned fields[4][3] = {0};
    bc6h_take_fields(&reader, mode, fields);
    bool split = mode->subset_count == 2;
    struct partition partition = find_partition(mode->subset_count, take(&reader, split ? 5 : 0));
    int weight = take_weight(&reader, split ? 3 : 4, partition, index);
    unsigned first = 2 * (partition.subsets >> 2 * index & 3);
    for (unsigned c = 0; c < 3; c++) {
        int value =
            blend(bc6h_end(mode, fields, first, c, is_signed), bc6h_end(mode, fields, first + 1, c, is_signed), weight);
        /* 31/64 of the range is where the finite halves end. */
        float magnitude = half_to_float((uint32_t)MAX(value, -value) * 31 >> (is_signed ? 5 : 6));
        texel.f[c] = value < 0 ? -magnitude : magnitude;
    }
    return texel;
}
