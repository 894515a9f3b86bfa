/* One pass over the module: checks its framing, finds the entry point, hands on the declarations, and records where
 * each function, block and id is. The functions' instructions are translated later. Of a function that the entry point
 * never calls, only the framing is read. */
#include <string.h>

#include "spirv_jit/front/float_controls.h"
#include "spirv_jit/front/module.h"

enum { HEADER_WORDS = 5, LATEST_VERSION = 0x00010600 };

struct parser {
    struct front *f;
    struct front_function *function;
    struct front_block *block;
    const bool *is_called; /* by id, from the first function on */
    bool skips_function, has_doubles;
};

struct front_id *front_id(struct front *f, uint32_t id)
{
    struct front_module *module = f->module;
    front_require(f, id && id < module->id_bound, "id %u is outside the bound of %u", id, module->id_bound);
    if (!module->ids[id])
        module->ids[id] = front_alloc(f, 1, sizeof(struct front_id));
    return module->ids[id];
}

struct front_id *front_id_of_kind(struct front *f, uint32_t id, enum front_id_kind kind, const char *what)
{
    struct front_id *entry = front_id(f, id);
    front_require_supported(f, id);
    front_require(f, entry->kind == kind, "%%%u is not %s", id, what);
    return entry;
}

const char *front_string(struct front *f, const struct front_inst *in, uint32_t n)
{
    front_require(f, n < in->operand_count && memchr(in->operands + n, 0, (in->operand_count - n) * sizeof(uint32_t)),
                  "a string has no end");
    return (const char *)(in->operands + n);
}

const char *front_printable(struct front *f, const char *text)
{
    enum { LONGEST = 80 };
    char *copy = JOB_NEW(f->job, char, LONGEST + 1);
    for (unsigned i = 0; i < LONGEST && text[i]; i++)
        copy[i] = (char)(text[i] >= ' ' && text[i] <= '~' ? text[i] : '?');
    return copy;
}

const struct front_mode *front_mode(const struct front *f, SpvExecutionMode mode)
{
    for (uint32_t i = 0; i < f->modes.count; i++)
        if (f->modes.items[i].mode == mode)
            return &f->modes.items[i];
    return NULL;
}

static struct front_inst decode(struct front *f, uint32_t word, bool with_type)
{
    const uint32_t *words = f->module->words + word;
    uint32_t size = words[0] >> SpvWordCountShift;
    struct front_inst in = {.op = front_op_at(f, word)};
    bool has_result = false;
    bool has_type = false;
    SpvHasResultAndType(in.op, &has_result, &has_type);
    uint32_t head = 1U + has_result + has_type;

    f->job->source = word;
    front_require(f, size >= head, "a word count of %u is too low", size);
    front_require(f, size <= f->module->word_count - word, "the module ends in the middle of it");
    if (has_type && with_type)
        in.type = front_type_or_stand_in(f, words[1]);
    if (has_result) {
        in.result = words[head - 1];
        front_id(f, in.result);
    }
    in.operands = words + head;
    in.operand_count = size - head;
    return in;
}

struct front_inst front_decode(struct front *f, uint32_t word)
{
    return decode(f, word, true);
}

static void read_header(struct front *f)
{
    struct job *job = f->job;
    const uint32_t *words = job->request->words;
    size_t count = job->request->word_count;
    if (count < HEADER_WORDS)
        job_fail(job, JIT_INVALID, "the module is shorter than a SPIR-V header");
    if (count > FRONT_MAX_WORDS)
        job_fail(job, JIT_UNSUPPORTED, "the module has %zu words, and the limit is %d", count, FRONT_MAX_WORDS);

    if (words[0] == __builtin_bswap32(SpvMagicNumber)) {
        uint32_t *swapped = JOB_NEW(job, uint32_t, count);
        for (size_t i = 0; i < count; i++)
            swapped[i] = __builtin_bswap32(words[i]);
        words = swapped;
    }
    if (words[0] != SpvMagicNumber)
        job_fail(job, JIT_INVALID, "the module is not SPIR-V: it starts with 0x%08x", words[0]);
    if (words[1] < 0x00010000 || words[1] > LATEST_VERSION)
        job_fail(job, JIT_UNSUPPORTED, "SPIR-V %u.%u is not supported, only 1.0 to 1.6", words[1] >> 16,
                 (words[1] >> 8) & 0xff);
    if (words[3] > FRONT_MAX_ID_BOUND)
        job_fail(job, JIT_UNSUPPORTED, "the id bound is %u, and the limit is %d", words[3], FRONT_MAX_ID_BOUND);

    f->module = JOB_NEW(job, struct front_module, 1);
    f->module->words = words;
    f->module->word_count = (uint32_t)count;
    f->module->id_bound = words[3];
    f->module->ids = JOB_NEW(job, struct front_id *, words[3]);
}

static _Noreturn void refuse_instructions(struct front *f, const char *name)
{
    f->module->is_foreign = true;
    front_overlook(f, JIT_RULE_VALID_SPIRV, "the module imports the instruction set %s, which the device lacks",
                   front_printable(f, name));
    front_unsupported(f, "the instruction set %s is not supported", front_printable(f, name));
}

static void import_instructions(struct front *f, const struct front_inst *in)
{
    const char *name = front_string(f, in, 0);
    struct front_id *entry = front_id(f, in->result);
    if (strcmp(name, "GLSL.std.450") == 0)
        entry->kind = FRONT_ID_GLSL;
    else if (strncmp(name, "NonSemantic.", strlen("NonSemantic.")) == 0 || strcmp(name, "OpenCL.DebugInfo.100") == 0)
        entry->kind = FRONT_ID_NON_SEMANTIC;
    else
        refuse_instructions(f, name);
}

static void check_memory_model(struct front *f, const struct front_inst *in)
{
    uint32_t addressing = front_literal(f, in, 0);
    if (addressing != SpvAddressingModelLogical && addressing != SpvAddressingModelPhysicalStorageBuffer64)
        front_unsupported(f, "addressing model %u is not Vulkan's", addressing);
    uint32_t model = front_literal(f, in, 1);
    if (model != SpvMemoryModelSimple && model != SpvMemoryModelGLSL450 && model != SpvMemoryModelVulkan)
        front_unsupported(f, "memory model %u is not Vulkan's", model);
}

static void add_mode(struct front *f, const struct front_inst *in)
{
    struct front_mode mode = {.mode = (SpvExecutionMode)front_literal(f, in, 1), .word = f->job->source};
    if (front_literal(f, in, 0) != f->module->entry_point)
        return;
    front_require_known_mode(f, mode.mode);
    if (f->modes.count == FRONT_MAX_MODES)
        front_unsupported(f, "the entry point has more than %d execution modes", FRONT_MAX_MODES);
    for (uint32_t i = 0; i < COUNT_OF(mode.operands) && i + 2 < in->operand_count; i++)
        mode.operands[i] = in->operands[i + 2];
    JOB_PUSH(f->job, f->modes) = mode;
}

/* A request that names none gets the first. */
static void consider_entry_point(struct front *f, const struct front_inst *in)
{
    const char *name = front_string(f, in, 2), *wanted = f->job->request->entry_point;
    bool is_wanted = wanted ? strcmp(name, wanted) == 0 : !f->module->entry_point;
    if (is_wanted && in->operands[0] == SpvExecutionModelGLCompute) {
        f->module->entry_point = in->operands[1];
        f->module->entry_name = name;
    }
}

static void declare_variable(struct front *f, const struct front_inst *in)
{
    for (uint32_t n = 1; n < in->operand_count; n++) /* its data type and its initializer */
        front_require_supported(f, in->operands[n]);
    front_declare_variable(f, in);
}

/* One without a result is passed over: nothing can use it. */
static void declare_unknown(struct front *f, const struct front_inst *in)
{
    front_require(f, f->module->is_foreign, "opcode %u is not known outside a function", in->op);
    if (in->result)
        front_unsupported(f, "opcode %u is not supported", in->op);
}

static void parse_global(struct front *f, const struct front_inst *in)
{
    switch (in->op) {
    case SpvOpCapability: front_declare_capability(f, (SpvCapability)front_literal(f, in, 0)); break;
    case SpvOpExtension: front_declare_extension(f, front_string(f, in, 0)); break;
    case SpvOpExtInstImport: import_instructions(f, in); break;
    case SpvOpMemoryModel: check_memory_model(f, in); break;
    case SpvOpEntryPoint: consider_entry_point(f, in); break;
    case SpvOpExecutionMode:
    case SpvOpExecutionModeId: add_mode(f, in); break;
    case SpvOpVariable:
    case SpvOpUntypedVariableKHR: declare_variable(f, in); break;
    case SpvOpSource:
    case SpvOpSourceContinued:
    case SpvOpSourceExtension:
    case SpvOpString:
    case SpvOpName:
    case SpvOpMemberName:
    case SpvOpModuleProcessed: break;
    default:
        if (!front_decorate(f, in) && !front_declare_type(f, in) && !front_declare_constant(f, in))
            declare_unknown(f, in);
    }
}

static void begin_function(struct parser *p, const struct front_inst *in)
{
    struct front *f = p->f;
    front_require(f, !p->function && !p->skips_function, "the function before it has no end");
    if (!p->is_called)
        p->is_called = front_find_called(f, f->job->source);
    p->skips_function = !p->is_called[in->result];
    if (p->skips_function)
        return;
    p->function = front_alloc(f, 1, sizeof(*p->function));
    p->function->word = f->job->source;
    p->function->result = front_decode(f, f->job->source).type;
    struct front_id *entry = front_id(f, in->result);
    entry->kind = FRONT_ID_FUNCTION;
    entry->function = p->function;
}

static void begin_block(struct parser *p, const struct front_inst *in)
{
    struct front *f = p->f;
    struct front_block *block = front_alloc(f, 1, sizeof(*block));
    block->id = in->result;
    block->function = p->function;
    block->first_word = front_next_word(f, f->job->source);
    struct front_id *entry = front_id(f, in->result);
    entry->kind = FRONT_ID_LABEL;
    entry->label = p->block = block;

    if (!p->function->blocks.count)
        for (uint32_t i = 0; i < p->function->parameters.count; i++)
            front_id(f, f->module->words[p->function->parameters.items[i] + 2])->block = block;
    JOB_PUSH(f->job, p->function->blocks) = block;
}

static void parse_between_blocks(struct parser *p, const struct front_inst *in)
{
    struct front *f = p->f;
    if (in->op == SpvOpLabel) {
        begin_block(p, in);
    } else if (in->op == SpvOpFunctionEnd) {
        p->function = NULL;
    } else {
        front_require(f, in->op == SpvOpFunctionParameter && !p->function->blocks.count, "it is in no block");
        JOB_PUSH(f->job, p->function->parameters) = f->job->source;
    }
}

static void parse_in_block(struct parser *p, const struct front_inst *in)
{
    struct front *f = p->f;
    uint32_t word = f->job->source;
    if (in->result)
        front_id(f, in->result)->block = p->block;
    if (in->op == SpvOpVariable || in->op == SpvOpUntypedVariableKHR)
        front_try_to_declare(f, in, declare_variable);
    if (in->op == SpvOpFunctionCall || front_callee(in))
        JOB_PUSH(f->job, p->function->calls) = word;
    front_record_uses(f, in);

    switch (in->op) {
    case SpvOpLabel:
    case SpvOpFunctionEnd: front_invalid(f, "block %%%u has no terminator", p->block->id);
    case SpvOpSelectionMerge:
    case SpvOpLoopMerge: p->block->merge_word = word; return;
    case SpvOpReturn:
    case SpvOpReturnValue: p->function->return_count++; /* fall through */
    case SpvOpBranch:
    case SpvOpBranchConditional:
    case SpvOpSwitch:
    case SpvOpUnreachable:
    case SpvOpKill:
    case SpvOpTerminateInvocation:
    case SpvOpAbortKHR:
    case SpvOpIgnoreIntersectionKHR:
    case SpvOpTerminateRayKHR:
    case SpvOpEmitMeshTasksEXT:
        p->block->last_word = word;
        p->block = NULL;
        return;
    case SpvOpPhi: JOB_PUSH(f->job, p->function->phis) = word; /* fall through */
    default: front_require(f, !p->block->merge_word, "it stands between a merge instruction and its branch");
    }
}

bool front_is_ignored(struct front *f, const struct front_inst *in)
{
    if (in->op == SpvOpExtInst || in->op == SpvOpExtInstWithForwardRefsKHR)
        return front_id(f, front_literal(f, in, 0))->kind == FRONT_ID_NON_SEMANTIC;
    if (in->op == SpvOpVariable || in->op == SpvOpUntypedVariableKHR)
        return front_id(f, in->result)->kind == FRONT_ID_UNSUPPORTED;
    return in->op == SpvOpNop || in->op == SpvOpLine || in->op == SpvOpNoLine;
}

void front_parse(struct front *f)
{
    struct parser p = {.f = f};
    read_header(f);
    for (uint32_t word = HEADER_WORDS; word < f->module->word_count; word = front_next_word(f, word)) {
        struct front_inst in = decode(f, word, !p.skips_function && front_op_at(f, word) != SpvOpFunction);
        if (in.result) {
            struct front_id *entry = front_id(f, in.result);
            front_require(f, !entry->word, "%%%u is defined twice", in.result);
            front_require(
                f, entry->kind == FRONT_ID_OTHER || in.op == SpvOpTypePointer || in.op == SpvOpTypeUntypedPointerKHR,
                "%%%u was announced as a pointer type", in.result);
            entry->word = word;
        }
        if (front_is_ignored(f, &in))
            continue;
        p.has_doubles |= in.type && in.type->scalar == IR_F64;
        if (in.op == SpvOpFunction)
            begin_function(&p, &in);
        else if (p.skips_function)
            p.skips_function = in.op != SpvOpFunctionEnd;
        else if (p.block)
            parse_in_block(&p, &in);
        else if (p.function)
            parse_between_blocks(&p, &in);
        else
            front_try_to_declare(f, &in, parse_global);
    }
    front_require(f, !p.function && !p.skips_function, "the module ends in the middle of a function");

    f->job->source = 0;
    if (!f->module->entry_point && !f->job->request->entry_point)
        job_fail(f->job, JIT_INVALID, "the module holds no compute shader");
    if (!f->module->entry_point)
        job_fail(f->job, JIT_INVALID, "the module has no compute entry point named \"%s\"",
                 front_printable(f, f->job->request->entry_point));
    front_settle_denormals(f, p.has_doubles);
}
