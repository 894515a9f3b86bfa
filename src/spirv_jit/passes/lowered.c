#include "spirv_jit/passes/lowered.h"

enum { WORD_BYTES = 4 };

/* The members from `first` to before `end`, which one vector access of `count` values of `type` serves. */
struct batch {
    uint32_t first, end;
    enum ir_type type;
    uint32_t count;
};

static uint32_t distance(const struct ir_group *group, uint32_t first, uint32_t i)
{
    return ir_member_position(group, i) - ir_member_position(group, first);
}

/* Takes in the members that follow without a gap and straddle no word, as far as they fill words or one half of one. */
static struct batch batch_from(const struct ir_group *group, uint32_t first)
{
    struct batch batch = {first, first + 1, group->members[first].type, 1};
    uint32_t end = 0;
    for (uint32_t i = first; i < group->count && distance(group, first, i) == end; i++) {
        uint32_t start = end;
        end += ir_type_bytes(group->members[i].type);
        if (end > IR_MAX_PARTS * WORD_BYTES || start / WORD_BYTES != (end - 1) / WORD_BYTES)
            break;
        if (i > first && end == WORD_BYTES / 2)
            batch = (struct batch){first, i + 1, IR_I16, 1};
        else if (i > first && end % WORD_BYTES == 0)
            batch = (struct batch){first, i + 1, IR_I32, end / WORD_BYTES};
    }
    return batch;
}

static struct batch next_batch(const struct ir_group *group, uint32_t first, const struct location *at)
{
    struct batch single = {first, first + 1, group->members[first].type, 1};
    return at->kind == AT_ONE_ADDRESS ? single : batch_from(group, first);
}

static struct ir_access like(const struct ir_node *access, enum ir_type type, uint32_t count)
{
    return (struct ir_access){
        .space = access->access.space,
        .type = type,
        .count = count,
        .atomic = access->access.atomic,
        .object = access->access.object,
    };
}

struct ir_node *lowered_scalar(struct ir_builder *b, enum ir_op op, const struct ir_node *access, enum ir_type type,
                               unsigned flags, struct ir_node *const *args)
{
    flags |= access->flags & IR_VOLATILE;
    return ir_build_access(b, op, like(access, type, 1), flags, args, ir_ops[op].arg_count);
}

struct ir_node *lowered_constant(struct ir_builder *b, enum ir_type type, struct ir_node *address)
{
    struct ir_access how = {.space = IR_SPACE_CONSTANT, .type = type, .count = 1};
    return ir_build_access(b, IR_SCALAR_LOAD, how, 0, &address, 1);
}

static const struct ir_pattern *shifted(struct ir_builder *b, const struct ir_pattern *pattern, uint32_t bytes)
{
    if (!bytes)
        return pattern;
    struct ir_pattern *copy = job_alloc_lasting(b->job, 1, sizeof *copy);
    *copy = *pattern;
    for (uint32_t lane = 0; lane < b->shader->info.gang_width; lane++)
        copy->positions[lane] += bytes;
    return copy;
}

/* `words` are the values of a store, or NULL for a load. */
static struct ir_node *access_batch(struct ir_builder *b, const struct ir_node *access, const struct location *at,
                                    struct batch batch, struct ir_node *const *words)
{
    uint32_t shift = distance(access->access.group, 0, batch.first), count = 0;
    if (at->kind == AT_ONE_ADDRESS) {
        struct ir_node *args[] = {ir_op_imm(b, IR_ADD, at->base, shift), words ? words[0] : NULL};
        return lowered_scalar(b, words ? IR_SCALAR_STORE : IR_SCALAR_LOAD, access, batch.type, at->flags, args);
    }

    struct ir_node *args[1 + IR_MAX_PARTS + IR_MAX_WINDOWS];
    struct ir_access how = like(access, batch.type, batch.count);
    enum ir_op op = words ? IR_SCATTER : IR_GATHER;
    if (at->kind == IN_WINDOWS) {
        op = words ? IR_WIDE_STORE : IR_WIDE_LOAD;
        how.pattern = shifted(b, at->pattern, shift);
        if (words)
            args[count++] = ir_bool(b, true);
    } else {
        /* The shift goes to whichever is uniform, so that the batches share the other. */
        bool unbounded = at->flags & IR_UNBOUNDED;
        args[count++] = at->mask;
        args[count++] = unbounded ? at->base : ir_op_imm(b, IR_ADD, at->base, shift);
        args[count++] = unbounded ? ir_u32(b, shift) : at->offset;
    }
    for (uint32_t i = 0; words && i < batch.count; i++)
        args[count++] = words[i];
    for (uint32_t i = 0; at->kind == IN_WINDOWS && i < at->pattern->window_count; i++)
        args[count++] = at->windows[i];
    return ir_build_access(b, op, how, at->flags | (access->flags & IR_VOLATILE), args, count);
}

static void load_batch(struct ir_builder *b, const struct ir_node *access, const struct location *at,
                       struct batch batch, struct ir_node **values)
{
    const struct ir_group *group = access->access.group;
    struct ir_node *whole = access_batch(b, access, at, batch, NULL), *words[IR_MAX_PARTS] = {whole};
    if (batch.end - batch.first == 1) {
        values[batch.first] = whole;
        return;
    }
    for (uint32_t i = 0; batch.count > 1 && i < batch.count; i++)
        words[i] = ir_part(b, batch.type, whole, i);
    for (uint32_t i = batch.first; i < batch.end; i++) {
        enum ir_type type = group->members[i].type;
        uint32_t byte = distance(group, batch.first, i);
        struct ir_node *bits = ir_op_imm(b, IR_USHR, words[byte / WORD_BYTES], byte % WORD_BYTES * 8);
        values[i] = ir_bitcast(b, type, ir_trunc(b, ir_int_type(ir_type_bits(type)), bits));
    }
}

static void store_batch(struct ir_builder *b, const struct ir_node *access, const struct location *at,
                        struct batch batch, struct ir_node *const *values)
{
    struct ir_node *words[IR_MAX_PARTS] = {values[batch.first]};
    for (uint32_t i = batch.first; batch.end - batch.first > 1 && i < batch.end; i++) {
        uint32_t byte = distance(access->access.group, batch.first, i), shift = byte % WORD_BYTES * 8;
        struct ir_node *bits = ir_zext(b, batch.type, ir_bits_of(b, values[i])), **word = &words[byte / WORD_BYTES];
        *word = shift ? ir_or(b, *word, ir_op_imm(b, IR_SHL, bits, shift)) : bits;
    }
    access_batch(b, access, at, batch, words);
}

void lowered_load(struct ir_builder *b, const struct ir_node *access, const struct location *at,
                  struct ir_node **values)
{
    for (uint32_t first = 0; first < access->access.group->count;) {
        struct batch batch = next_batch(access->access.group, first, at);
        load_batch(b, access, at, batch, values);
        first = batch.end;
    }
}

void lowered_store(struct ir_builder *b, const struct ir_node *access, const struct location *at,
                   struct ir_node *const *values)
{
    for (uint32_t first = 0; first < access->access.group->count;) {
        struct batch batch = next_batch(access->access.group, first, at);
        store_batch(b, access, at, batch, values);
        first = batch.end;
    }
}

struct ir_node *versions_begin(struct ir_builder *b, struct ir_node *guard, bool usually_holds)
{
    if (job_verifies(b->job, JIT_VERIFY_FALLBACKS))
        guard = ir_and(b, guard, ir_opaque(b, ir_bool(b, false)));
    struct ir_node *test = ir_if_begin(b, guard);
    if (test->op == IR_IF)
        test->flags = IR_PINNED | (usually_holds ? IR_LIKELY : 0);
    return test;
}

void end_with_values(struct ir_builder *b, struct ir_node *construct, struct ir_node **values, uint32_t count)
{
    ir_exit_with(b, construct, values, count);
    struct ir_node **results = ir_end_with(b);
    for (uint32_t i = 0; i < count; i++)
        values[i] = results[i];
}
