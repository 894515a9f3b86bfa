/* The debugger's probes. They tell where the chosen invocation is, and what it has put in its variables:
 *
 *   OpLine %file 12 0                     if (is_chosen) statement(12)
 *   OpStore %sum %x               =>      sum = x
 *                                         if (is_chosen) values(sum)
 *
 * Of shared memory and buffers only the addresses are sent, once. */
#include <stddef.h>

#include "spirv_jit/front/probes.h"
#include "spirv_jit/front/raw_module.h"
#include "spirv_jit/front/view.h"
#include "spirv_jit/ir/notes.h"

enum { MOST_SCALARS_AT_ONCE = 16 };

static void begin_if_chosen(struct ir_builder *b)
{
    struct ir_node *index = probes_argument(b, IR_I32, offsetof(struct tuff_probed_arguments, local_index));
    struct ir_node *is_chosen = ir_eq(b, ir_system(b, IR_SYSTEM_LOCAL_INDEX), index);
    for (unsigned axis = 0; axis < 3; axis++) {
        uint32_t offset = offsetof(struct tuff_probed_arguments, workgroup) + axis * sizeof(uint32_t);
        struct ir_node *own = ir_system(b, (enum ir_system)(IR_SYSTEM_WORKGROUP_X + axis));
        is_chosen = ir_and(b, is_chosen, ir_eq(b, own, probes_argument(b, IR_I32, offset)));
    }
    ir_if_begin(b, is_chosen);
}

static void tell(struct probes *probes, enum step_probe probe, uint32_t index)
{
    struct ir_builder *b = probes->f->b;
    begin_if_chosen(b);
    probes_call(b, probe | index << STEP_PROBE_BITS, NULL, 0);
    ir_end(b);
}

/* Values. `first` is the number, within the variable, of the first scalar that is sent. */

static void send_nodes(struct front *f, uint32_t variable, struct ir_node *first, struct ir_node *const *nodes,
                       uint32_t count)
{
    struct ir_builder *b = f->b;
    for (uint32_t done = 0; done < count; done += MOST_SCALARS_AT_ONCE) {
        uint32_t share = MIN(count - done, MOST_SCALARS_AT_ONCE);
        struct ir_node *words[2 + 2 * MOST_SCALARS_AT_ONCE] = {ir_op_imm(b, IR_ADD, first, done), ir_u32(b, share)};
        struct ir_node **end = words + 2;
        for (uint32_t i = 0; i < share; i++)
            end = ir_put_words(b, end, ir_zext(b, IR_I64, ir_bits_of(b, nodes[done + i])));
        probes_call(b, STEP_VALUES | variable << STEP_PROBE_BITS, words, (uint32_t)(end - words));
    }
}

static void send_target(struct front *f, uint32_t variable, struct ir_node *first, const struct front_pointer *pointer)
{
    struct ir_builder *b = f->b;
    const struct front_type *type = pointer->type;
    if (type->count <= MOST_SCALARS_AT_ONCE) {
        send_nodes(f, variable, first, front_nodes(f, front_load(f, pointer)), type->count);
    } else if (type->kind == FRONT_STRUCT) {
        for (uint32_t i = 0; i < type->length; i++) {
            struct front_pointer part = front_part(f, pointer, i);
            send_target(f, variable, ir_op_imm(b, IR_ADD, first, front_part_start(type, i)), &part);
        }
    } else {
        struct front_counter index = front_count_begin(f, ir_u32(b, 0), ir_u32(b, type->length));
        struct front_pointer element = *pointer;
        front_step(f, &element, index.value);
        send_target(f, variable, ir_add(b, first, ir_op_imm(b, IR_MUL, index.value, type->element->count)), &element);
        front_count_end(f, index, 1);
    }
}

/* Of a pointer, the target is sent; but a device address is a value. */
static void send_value(struct probes *probes, uint32_t variable, struct ir_node *first, const struct front_value *value)
{
    struct front *f = probes->f;
    const struct source_variable *described = &probes->view->result->variables[variable];
    bool is_pointer = value->type->kind == FRONT_POINTER && !front_is_physical(value->type);
    const struct front_pointer *home = is_pointer ? value->target : value->home;
    const struct front_type *type = home ? home->type : value->type;
    if (described->place != SOURCE_COPIED || !described->type || !type || !front_is_plain(type) || type->has_ray_query)
        return;
    begin_if_chosen(f->b);
    if (home)
        send_target(f, variable, first, home);
    else
        send_nodes(f, variable, first, value->nodes, type->count);
    ir_end(f->b);
}

static void send_address(struct front *f, const struct view_link *link, const struct front_pointer *whole)
{
    struct ir_builder *b = f->b;
    if (!front_is_memory(whole))
        return;
    const struct front_pointer pointer = link->member == WHOLE_VARIABLE ? *whole : front_part(f, whole, link->member);
    struct ir_node *extent[3], *words[3]; /* the base, the limit and the offset */
    front_pointer_extent(f, &pointer, extent);
    begin_if_chosen(b);
    ir_put_words(b, words, ir_add(b, extent[0], ir_zext(b, IR_I64, extent[2])));
    words[2] = ir_sub(b, ir_umax(b, extent[1], extent[2]), extent[2]);
    probes_call(b, STEP_MEMORY | link->variable << STEP_PROBE_BITS, words, COUNT_OF(words));
    ir_end(b);
}

/* Debug information has no semantics, so what it names wrongly is passed over. NULL then. */
static const struct front_value *value_if_defined(struct front *f, uint32_t id)
{
    const struct front_id *entry = id < f->module->id_bound ? f->module->ids[id] : NULL;
    if (!entry || (entry->kind != FRONT_ID_VALUE && entry->kind != FRONT_ID_VARIABLE) ||
        front_op_at(f, entry->word) == SpvOpUndef)
        return NULL;
    bool dominates = !entry->block || (f->call && entry->block->function == f->call->function &&
                                       entry->word <= f->job->source && front_dominates(entry->block, f->call->block));
    if (!dominates)
        return NULL;
    return entry->kind == FRONT_ID_VALUE ? entry->value : front_global_variable(f, entry->variable);
}

/* Sends each source variable that the id stands for. */
static void send_linked(struct probes *probes, uint32_t id)
{
    const struct view_link *link = id < probes->map->id_bound ? probes->view->links[id] : NULL;
    const struct front_value *value = link ? value_if_defined(probes->f, id) : NULL;
    for (; value && link; link = link->next) {
        if (probes->view->result->variables[link->variable].place == SOURCE_IN_MEMORY)
            send_address(probes->f, link, value->target);
        else
            send_value(probes, link->variable, ir_u32(probes->f->b, 0), value);
    }
}

/* After an instruction that may have written through the operand. */
static void send_written(struct probes *probes, uint32_t id)
{
    const struct source_map *map = probes->map;
    const struct front_value *pointer = value_if_defined(probes->f, id);
    if (!pointer || !front_is_private_pointer(pointer->type))
        return;
    for (unsigned step = 0; step < RAW_MAX_CHAIN; step++) {
        struct at in = map_definition(map, id);
        if (op_of(in) != SpvOpAccessChain && op_of(in) != SpvOpInBoundsAccessChain && op_of(in) != SpvOpCopyObject)
            break;
        id = word_of(in, 3);
    }
    send_linked(probes, id);
}

/* The operands of DebugValue are the variable, the value, an expression, and the indices of a part. */
static void send_debug_value(struct probes *probes, struct at in)
{
    struct front *f = probes->f;
    struct ir_builder *b = f->b;
    uint32_t id = debug_operand(in, 0);
    const struct view_link *link = id < probes->map->id_bound ? probes->view->links[id] : NULL;
    const struct front_value *value = value_if_defined(f, debug_operand(in, 1));
    const struct source_type *type = link ? probes->view->result->variables[link->variable].type : NULL;
    if (!value || !type)
        return;
    struct ir_node *first = ir_u32(b, 0);
    for (uint32_t n = 3; debug_operand(in, n); n++) {
        const struct front_value *index = value_if_defined(f, debug_operand(in, n));
        if (!index || index->type->kind != FRONT_INT || type->kind < SOURCE_ARRAY)
            return;
        struct ir_node *number = ir_zext(b, IR_I32, index->nodes[0]);
        bool is_vector = type->kind == SOURCE_STRUCT && !ir_is_const(number); /* no other is indexed at run time */
        if (type->kind == SOURCE_ARRAY || (is_vector && type->length)) {
            type = is_vector ? type->members[0].type : type->element;
            first = ir_add(b, first, ir_op_imm(b, IR_MUL, number, type->scalar_count));
            continue;
        }
        if (is_vector || number->bits >= type->length)
            return;
        for (uint32_t i = 0; i < number->bits; i++)
            first = ir_op_imm(b, IR_ADD, first, type->members[i].type->scalar_count);
        type = type->members[number->bits].type;
    }
    send_value(probes, link->variable, first, value);
}

/* The hooks */

void step_probes_begin(struct probes *probes)
{
    struct front *f = probes->f;
    probes->view = view_make(f, probes->map);
    for (uint32_t id = 1; id < MIN(f->module->id_bound, probes->map->id_bound); id++) {
        const struct front_id *entry = f->module->ids[id];
        f->job->source = entry ? entry->word : 0;
        if (entry && !entry->block)
            send_linked(probes, id);
    }
    f->job->source = 0;
}

void step_probes_enter_block(struct probes *probes, const struct front_block *block)
{
    struct front *f = probes->f;
    const struct front_function *function = block->function;
    f->job->source = block->first_word;
    for (uint32_t i = 0; block == function->blocks.items[0] && i < function->parameters.count; i++)
        send_linked(probes, f->module->words[function->parameters.items[i] + 2]);
}

void step_probes_before(struct probes *probes, const struct front_inst *in)
{
    struct front *f = probes->f;
    const struct source_statement *statement = source_statement_at(probes->map, f->job->source);
    if (statement && statement->word == f->job->source)
        tell(probes, STEP_STATEMENT, (uint32_t)(statement - probes->map->statements));
    if (in->op == SpvOpFunctionCall)
        tell(probes, STEP_CALL, 0);
    else if (in->op == SpvOpReturn && f->call->function == front_id(f, f->module->entry_point)->function)
        tell(probes, STEP_END, 0);
}

void step_probes_after(struct probes *probes, const struct front_inst *in)
{
    struct at raw = instruction_at(map_module(probes->map), probes->f->job->source);
    if (is_debug(raw, probes->map->debug_set, DEBUG_INFO(Value)))
        send_debug_value(probes, raw);
    if (front_is_ignored(probes->f, in))
        return;
    if (in->op == SpvOpFunctionCall)
        tell(probes, STEP_RETURN, 0);
    if (in->op == SpvOpStore || in->op == SpvOpCopyMemory)
        send_written(probes, in->operands[0]);
    bool has_out_parameters = in->op == SpvOpFunctionCall || in->op == SpvOpExtInst;
    for (uint32_t n = in->op == SpvOpExtInst ? 2 : 1; has_out_parameters && n < in->operand_count; n++)
        send_written(probes, in->operands[n]);
    bool starts_undefined = in->op == SpvOpVariable && in->operand_count == 1;
    if (in->result && !starts_undefined)
        send_linked(probes, in->result);
}
