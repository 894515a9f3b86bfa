/* Atomics, barriers and the memory model.
 *
 * One thread runs a whole workgroup, so only an order that other workgroups can see, in buffers or images, needs a
 * fence of the processor. Anything narrower only has to hold back the compiler. */
#include "spirv_jit/front/float_controls.h"
#include "spirv_jit/front/module.h"

enum {
    RELEASES = SpvMemorySemanticsReleaseMask | SpvMemorySemanticsAcquireReleaseMask |
               SpvMemorySemanticsSequentiallyConsistentMask,
    ACQUIRES = SpvMemorySemanticsAcquireMask | SpvMemorySemanticsAcquireReleaseMask |
               SpvMemorySemanticsSequentiallyConsistentMask,
    DEVICE_MEMORY = SpvMemorySemanticsUniformMemoryMask | SpvMemorySemanticsImageMemoryMask,
    ANY_MEMORY = DEVICE_MEMORY | SpvMemorySemanticsWorkgroupMemoryMask | SpvMemorySemanticsSubgroupMemoryMask,
};

struct ordering {
    uint64_t semantics;
    enum ir_scope scope;
};

static const struct operation {
    SpvOp op;
    enum ir_atomic atomic;
    enum front_kind kind; /* FRONT_VOID for any number */
} operations[] = {
    {SpvOpAtomicLoad, IR_ATOMIC_COUNT, FRONT_VOID},
    {SpvOpAtomicStore, IR_ATOMIC_COUNT, FRONT_VOID},
    {SpvOpAtomicExchange, IR_ATOMIC_EXCHANGE, FRONT_VOID},
    {SpvOpAtomicCompareExchange, IR_ATOMIC_COMPARE_EXCHANGE, FRONT_INT},
    {SpvOpAtomicCompareExchangeWeak, IR_ATOMIC_COMPARE_EXCHANGE, FRONT_INT},
    {SpvOpAtomicIIncrement, IR_ATOMIC_ADD, FRONT_INT},
    {SpvOpAtomicIDecrement, IR_ATOMIC_ADD, FRONT_INT},
    {SpvOpAtomicIAdd, IR_ATOMIC_ADD, FRONT_INT},
    {SpvOpAtomicISub, IR_ATOMIC_ADD, FRONT_INT},
    {SpvOpAtomicSMin, IR_ATOMIC_SMIN, FRONT_INT},
    {SpvOpAtomicUMin, IR_ATOMIC_UMIN, FRONT_INT},
    {SpvOpAtomicSMax, IR_ATOMIC_SMAX, FRONT_INT},
    {SpvOpAtomicUMax, IR_ATOMIC_UMAX, FRONT_INT},
    {SpvOpAtomicAnd, IR_ATOMIC_AND, FRONT_INT},
    {SpvOpAtomicOr, IR_ATOMIC_OR, FRONT_INT},
    {SpvOpAtomicXor, IR_ATOMIC_XOR, FRONT_INT},
    {SpvOpAtomicFAddEXT, IR_ATOMIC_FADD, FRONT_FLOAT},
    {SpvOpAtomicFMinEXT, IR_ATOMIC_FMIN, FRONT_FLOAT},
    {SpvOpAtomicFMaxEXT, IR_ATOMIC_FMAX, FRONT_FLOAT},
};

bool front_scope_is_wide(struct front *f, uint32_t id)
{
    uint64_t scope = front_constant(f, id);
    return scope != SpvScopeWorkgroup && scope != SpvScopeSubgroup && scope != SpvScopeInvocation;
}

/* Operand `n` is the scope, and the next one the semantics. */
static struct ordering read_ordering(struct front *f, const struct front_inst *in, uint32_t n)
{
    uint64_t semantics = front_constant(f, front_literal(f, in, n + 1));
    bool is_wide = front_scope_is_wide(f, in->operands[n]) && semantics & DEVICE_MEMORY;
    return (struct ordering){semantics, is_wide ? IR_SCOPE_DEVICE : IR_SCOPE_WORKGROUP};
}

/* The IR's atomics have no arithmetic on 16-bit floats, and no float controls but the CPU's own flushing of a sum. */
static bool needs_retries(const struct front *f, enum ir_op op, enum ir_type type)
{
    bool must_flush = op == IR_FADD ? front_flushes_by_itself(f, type) : front_flushes(f, type);
    return type == IR_F16 || front_truncates(f, op, type) || must_flush;
}

/* It is tried until nothing has come between. */
static struct ir_node *modify_by_retries(struct front *f, enum ir_op op, const struct ir_address *address,
                                         struct ir_node *value)
{
    struct ir_builder *b = f->b;
    struct ir_variable guess = ir_variable(b, ir_int_type(ir_type_bits(value->type)));
    struct ir_node *loop = ir_loop_begin(b, IR_KEEP_ROLLED);
    struct ir_node *expected = ir_get(b, guess);
    struct ir_node *changed = ir_bits_of(b, front_combine_two(f, op, ir_bitcast(b, value->type, expected), value));
    struct ir_node *found = ir_atomic(b, IR_ATOMIC_COMPARE_EXCHANGE, address, changed, expected);
    ir_set(b, guess, found);
    ir_if_begin(b, ir_eq(b, found, expected));
    ir_exit(b, loop);
    ir_end(b);
    ir_end(b);
    return ir_bitcast(b, value->type, ir_get(b, guess));
}

static struct ir_node *modify(struct front *f, const struct front_inst *in, enum ir_atomic atomic,
                              const struct ir_address *address)
{
    struct ir_builder *b = f->b;
    enum ir_type type = in->type->scalar;
    if (in->op == SpvOpAtomicIIncrement || in->op == SpvOpAtomicIDecrement)
        return ir_atomic(b, atomic, address, ir_const(b, type, in->op == SpvOpAtomicIIncrement ? 1 : UINT64_MAX), NULL);

    bool compares = atomic == IR_ATOMIC_COMPARE_EXCHANGE;
    struct ir_node *value = front_operand_like(f, in, compares ? 4 : 3, in->type)->nodes[0];
    struct ir_node *comparand = compares ? front_operand_like(f, in, 5, in->type)->nodes[0] : NULL;
    if (in->op == SpvOpAtomicISub)
        value = ir_sub(b, ir_const(b, type, 0), value);
    if (atomic == IR_ATOMIC_EXCHANGE)
        value = ir_bitcast(b, ir_int_type(ir_type_bits(type)), value);
    else if (needs_retries(f, ir_atomic_operation(atomic), type))
        return modify_by_retries(f, ir_atomic_operation(atomic), address, value);
    return ir_bitcast(b, type, ir_atomic(b, atomic, address, value, comparand));
}

/* A misaligned atomic may trap, or lock the whole memory bus. */
static struct ir_address aligned_address(struct front *f, const struct front_pointer *pointer)
{
    struct ir_address address = front_write_address(f, pointer);
    uint32_t size = pointer->type->packed_size;
    front_require(f,
                  (!address.index || address.stride % size == 0) &&
                      (!address.offset || !ir_is_const(address.offset) || address.offset->bits % size == 0 ||
                       address.flags & IR_UNBOUNDED),
                  "the number is not aligned to its size");
    return address;
}

static void translate_atomic(struct front *f, const struct front_inst *in, const struct operation *operation)
{
    const struct front_type *type = in->op == SpvOpAtomicStore ? front_operand(f, in, 3)->type : in->type;
    front_require(f,
                  (type->kind == FRONT_INT || (type->kind == FRONT_FLOAT && type->encoding == FRONT_IEEE)) &&
                      (operation->kind == FRONT_VOID || operation->kind == type->kind),
                  "it does not work on type %%%u", type->id);
    struct front_pointer pointer = front_pointer(f, in, 0, type);
    front_require_alike(f, pointer.type, type);
    struct ordering ordering = read_ordering(f, in, 1);
    bool modifies = operation->atomic != IR_ATOMIC_COUNT;
    unsigned pinned = 0;
    if (modifies && pointer.address.space == IR_SPACE_GLOBAL) { /* it is a fence itself */
        pinned = ordering.semantics & (RELEASES | ACQUIRES | SpvMemorySemanticsVolatileMask) ? IR_PINNED : 0;
        ordering.semantics = 0;
    }

    if (ordering.semantics & RELEASES)
        ir_fence(f->b, ordering.scope);
    if (modifies) {
        struct ir_address address = aligned_address(f, &pointer);
        address.flags = (address.flags & ~(unsigned)IR_VOLATILE) | pinned;
        front_define_scalar(f, in, modify(f, in, operation->atomic, &address));
    } else {
        pointer.address.flags |= IR_VOLATILE;
        if (in->op == SpvOpAtomicLoad)
            front_define(f, in, front_load(f, &pointer));
        else
            front_store(f, &pointer, front_operand(f, in, 3));
    }
    if (ordering.semantics & ACQUIRES)
        ir_fence(f->b, ordering.scope);
}

static void memory_barrier(struct front *f, struct ordering ordering)
{
    if (ordering.semantics & ANY_MEMORY)
        ir_fence(f->b, ordering.scope);
}

static void control_barrier(struct front *f, const struct front_inst *in)
{
    uint64_t scope = front_constant(f, front_literal(f, in, 0));
    struct ordering ordering = read_ordering(f, in, 1);
    front_require(f, scope == SpvScopeWorkgroup || scope == SpvScopeSubgroup,
                  "only a workgroup or a subgroup can wait at a barrier");
    if (scope == SpvScopeSubgroup || ordering.scope == IR_SCOPE_DEVICE)
        memory_barrier(f, ordering);
    if (scope == SpvScopeSubgroup)
        ir_subgroup_barrier(f->b);
    else
        ir_barrier(f->b);
}

bool front_atomics(struct front *f, const struct front_inst *in)
{
    if (in->op == SpvOpControlBarrier) {
        control_barrier(f, in);
        return true;
    }
    if (in->op == SpvOpMemoryBarrier) {
        memory_barrier(f, read_ordering(f, in, 0));
        return true;
    }
    for (size_t i = 0; i < COUNT_OF(operations); i++) {
        if (operations[i].op == in->op) {
            translate_atomic(f, in, &operations[i]);
            return true;
        }
    }
    return false;
}
