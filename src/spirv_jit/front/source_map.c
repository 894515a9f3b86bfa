/* Makes the index of a module's debug information, in one walk for its ids and one for its functions. */
#include "tuff/source_map.h"

#include "spirv_jit/front/raw_module.h"
#include "util/arena.h"

enum { MAX_ID_BOUND = 1 << 22 };

/* What is in force during the walk. */
struct reader {
    struct source_map *map;
    struct source_statement current;
    bool block_has_line; /* the line was given in this block, and not taken over from the one before */
    bool line_is_new;    /* no instruction has used it yet */
    bool has_failed;
};

static void *allocate(struct reader *r, size_t count, size_t size)
{
    void *memory = arena_alloc(r->map->arena, MAX(count, 1) * size);
    r->has_failed |= !memory;
    return memory;
}

static uint32_t word_at(const struct source_map *map, struct at in)
{
    return (uint32_t)(in.words - map->words);
}

/* Ids */

static void note_ids(struct source_map *map, struct at in)
{
    static const char debug_set[] = "NonSemantic.Shader.DebugInfo.";
    uint32_t result = result_place(in) ? word_of(in, result_place(in)) : 0;
    if (result && result < map->id_bound)
        map->definitions[result] = word_at(map, in);
    if (op_of(in) == SpvOpName && word_of(in, 1) < map->id_bound)
        map->names[word_of(in, 1)] = text_of(in, 2);
    if (op_of(in) == SpvOpExtInstImport && strncmp(text_of(in, 2), debug_set, strlen(debug_set)) == 0)
        map->debug_set = result;
}

static void index_ids(struct reader *r)
{
    struct source_map *map = r->map;
    map->definitions = allocate(r, map->id_bound, sizeof *map->definitions);
    map->names = (const char **)allocate(r, map->id_bound, sizeof *map->names);
    if (r->has_failed)
        return;
    size_t strings = 0, labels = 0, functions = 0, calls = 0, lines = 0;
    EACH_INSTRUCTION (in, map_module(map)) {
        note_ids(map, in);
        strings += op_of(in) == SpvOpString;
        labels += op_of(in) == SpvOpLabel;
        functions += op_of(in) == SpvOpFunction;
        calls += op_of(in) == SpvOpFunctionCall;
        lines += op_of(in) == SpvOpLine || op_of(in) == SpvOpNoLine || is_extended(in, map->debug_set);
    }
    map->files = allocate(r, strings, sizeof *map->files);
    map->blocks = allocate(r, labels, sizeof *map->blocks);
    map->functions = allocate(r, functions, sizeof *map->functions);
    map->calls = allocate(r, calls, sizeof *map->calls);
    map->statements = allocate(r, labels + lines, sizeof *map->statements);
}

/* Files */

static const char *file_name(const struct source_map *map, uint32_t id)
{
    struct at source = map_definition(map, id);
    return map_string(map, is_debug(source, map->debug_set, DEBUG_INFO(Source)) ? debug_operand(source, 0) : id);
}

uint32_t map_file(const struct source_map *map, uint32_t id)
{
    const char *name = file_name(map, id);
    for (uint32_t i = 0; i < map->file_count; i++)
        if (strcmp(map->files[i].name, name) == 0)
            return i;
    return NO_SOURCE_FILE;
}

/* Each file has a string of its own, so there is room. A name may be empty, as that of an unlabelled WGSL module is. */
static uint32_t add_file(struct source_map *map, uint32_t id, uint32_t text_word)
{
    struct at source = map_definition(map, id);
    if (is_debug(source, map->debug_set, DEBUG_INFO(Source)))
        source = map_definition(map, debug_operand(source, 0));
    if (op_of(source) != SpvOpString)
        return NO_SOURCE_FILE;
    uint32_t file = map_file(map, id);
    if (file == NO_SOURCE_FILE) {
        file = map->file_count++;
        map->files[file].name = file_name(map, id);
    }
    if (text_word)
        map->files[file].text_word = text_word;
    return file;
}

/* Scopes */

uint32_t map_outer_scope(const struct source_map *map, uint32_t id)
{
    struct at scope = map_definition(map, id);
    if (is_debug(scope, map->debug_set, DEBUG_INFO(LexicalBlock)))
        return debug_operand(scope, 3);
    return is_debug(scope, map->debug_set, DEBUG_INFO(LexicalBlockDiscriminator)) ? debug_operand(scope, 2) : 0;
}

static struct at function_of_scope(const struct source_map *map, uint32_t scope)
{
    for (unsigned step = 0; step < RAW_MAX_CHAIN && map_outer_scope(map, scope); step++)
        scope = map_outer_scope(map, scope);
    struct at function = map_definition(map, scope);
    return is_debug(function, map->debug_set, DEBUG_INFO(Function)) ? function : (struct at){0};
}

uint32_t source_frames_of(const struct source_map *map, const struct source_statement *statement,
                          struct source_frame *frames, uint32_t most)
{
    const struct source_function *own = &map->functions[map->blocks[statement->block].function];
    struct source_frame frame = {.file = statement->file, .line = statement->line, .scope = statement->scope};
    uint32_t count = 0;
    for (uint32_t inlined_at = statement->inlined_at; count + 1 < most;) {
        struct at call = map_definition(map, inlined_at), callee = function_of_scope(map, frame.scope);
        if (!is_debug(call, map->debug_set, DEBUG_INFO(InlinedAt)) || !callee.size)
            break;
        frame.function_id = word_of(callee, 2);
        frame.function = map_string(map, debug_operand(callee, 0));
        frames[count++] = frame;

        frame.line = map_number(map, debug_operand(call, 0));
        frame.scope = debug_operand(call, 1);
        uint32_t file = map_file(map, debug_operand(function_of_scope(map, frame.scope), 2));
        frame.file = file == NO_SOURCE_FILE ? frame.file : file;
        inlined_at = debug_operand(call, 2);
    }
    frame.function_id = word_of(instruction_at(map_module(map), own->word), 2);
    frame.function = own->name;
    frames[count++] = frame;
    return count;
}

/* Functions */

/* glslang's names go on with the types of the parameters, as in "twice(u1;". */
static void begin_function(struct reader *r, struct at in)
{
    struct source_map *map = r->map;
    const char *given = map_name(map, word_of(in, 2));
    size_t length = strcspn(given, "(");
    char *name = allocate(r, length + 1, 1);
    if (name)
        memcpy(name, given, length);
    map->functions[map->function_count++] =
        (struct source_function){.word = word_at(map, in), .name = name, .first_call = map->call_count};
}

static void set_line(struct reader *r, uint32_t file_id, uint32_t line)
{
    r->current.file = add_file(r->map, file_id, 0);
    r->current.line = r->current.file == NO_SOURCE_FILE ? 0 : line;
    r->block_has_line = r->line_is_new = true;
}

static void set_scope(struct reader *r, uint32_t scope, uint32_t inlined_at)
{
    if (inlined_at != r->current.inlined_at && !r->line_is_new) /* that line is of another function */
        r->current.line = 0;
    r->current.scope = scope;
    r->current.inlined_at = inlined_at;
}

/* Returns false if the instruction is no debug information. */
static bool read_debug_information(struct reader *r, struct at in)
{
    struct source_map *map = r->map;
    uint32_t set = map->debug_set;
    if (op_of(in) == SpvOpSource)
        add_file(map, word_of(in, 3), text_of(in, 4)[0] ? word_at(map, in) : 0);
    else if (is_debug(in, set, DEBUG_INFO(Source)))
        add_file(map, debug_operand(in, 0), map_string(map, debug_operand(in, 1))[0] ? word_at(map, in) : 0);
    else if (op_of(in) == SpvOpLine)
        set_line(r, word_of(in, 1), word_of(in, 2));
    else if (is_debug(in, set, DEBUG_INFO(Line)))
        set_line(r, debug_operand(in, 0), map_number(map, debug_operand(in, 1)));
    else if (op_of(in) == SpvOpNoLine || is_debug(in, set, DEBUG_INFO(NoLine)))
        r->current.line = 0;
    else if (is_debug(in, set, DEBUG_INFO(Scope)))
        set_scope(r, debug_operand(in, 0), debug_operand(in, 1));
    else if (is_debug(in, set, DEBUG_INFO(FunctionDefinition)) && map->function_count)
        map->functions[map->function_count - 1].name =
            map_string(map, debug_operand(map_definition(map, debug_operand(in, 0)), 0));
    else
        return is_extended(in, set);
    return true;
}

/* By the rules a line ends with its block, but glslang does not repeat it in the next. A bare jump or return there is
 * the end of a construct, and no part of that line. */
static bool makes_statement(const struct reader *r, SpvOp op)
{
    if (op == SpvOpBranch || op == SpvOpReturn)
        return r->block_has_line;
    return op != SpvOpVariable && op != SpvOpUntypedVariableKHR && op != SpvOpPhi && op != SpvOpNop &&
           op != SpvOpUndef && op != SpvOpLoopMerge && op != SpvOpSelectionMerge && op != SpvOpUnreachable;
}

static void add_statement(struct reader *r, struct at in)
{
    struct source_map *map = r->map;
    struct source_statement next = r->current;
    next.word = word_at(map, in);
    next.block = map->block_count - 1;
    struct source_statement last = {0};
    if (map->statement_count)
        last = map->statements[map->statement_count - 1];
    bool continues = last.block == next.block && last.file == next.file && last.line == next.line &&
                     last.inlined_at == next.inlined_at;
    if (next.line && !continues)
        map->statements[map->statement_count++] = next;
    r->line_is_new = false;
}

static uint32_t count_ways(const struct source_map *map, struct at in)
{
    if (op_of(in) != SpvOpSwitch || in.size <= 3)
        return op_of(in) == SpvOpBranchConditional ? 2 : 0;
    struct at type = map_definition(map, word_of(map_definition(map, word_of(in, 1)), 1));
    return 1 + (in.size - 3) / (word_of(type, 2) == 64 ? 3 : 2);
}

static void read_in_block(struct reader *r, struct at in)
{
    struct source_map *map = r->map;
    struct source_block *block = &map->blocks[map->block_count - 1];
    block->last_word = word_at(map, in);
    block->way_count = count_ways(map, in);
    if (makes_statement(r, op_of(in)))
        add_statement(r, in);
    if (op_of(in) == SpvOpFunctionCall) {
        map->calls[map->call_count++] = (struct source_call){.word = word_at(map, in), .caller = block->function};
        map->functions[block->function].call_count++;
    }
}

static void read_functions(struct reader *r)
{
    struct source_map *map = r->map;
    bool is_in_function = false, is_in_block = false;
    EACH_INSTRUCTION (in, map_module(map)) {
        if (read_debug_information(r, in))
            continue;
        if (op_of(in) == SpvOpFunction) {
            begin_function(r, in);
            is_in_function = true;
            is_in_block = false;
        } else if (op_of(in) == SpvOpFunctionEnd) {
            r->current = (struct source_statement){0};
            is_in_function = is_in_block = false;
        } else if (op_of(in) == SpvOpLabel && is_in_function) {
            map->blocks[map->block_count++] =
                (struct source_block){word_at(map, in), word_at(map, in), .function = map->function_count - 1};
            r->block_has_line = false;
            is_in_block = true;
        } else if (is_in_block) {
            read_in_block(r, in);
        }
        if (is_in_function)
            map->functions[map->function_count - 1].end = word_at(map, in) + in.size;
    }
}

/* A call of what is no function counts as one of its own caller. */
static void link_calls(struct source_map *map)
{
    for (uint32_t i = 0; i < map->call_count; i++) {
        struct source_call *call = &map->calls[i];
        struct at target = map_definition(map, word_of(instruction_at(map_module(map), call->word), 3));
        const struct source_function *callee = target.size ? source_function_at(map, word_at(map, target)) : NULL;
        call->callee = callee ? (uint32_t)(callee - map->functions) : call->caller;
        map->functions[call->callee].caller_count++;
        map->functions[call->callee].caller = i;
    }
}

struct source_map *source_map_read(struct arena *arena, const uint32_t *words, size_t word_count)
{
    struct source_map *map = arena_alloc(arena, sizeof *map);
    if (!map)
        return NULL;
    *map = (struct source_map){.arena = arena, .words = words, .word_count = MIN(word_count, UINT32_MAX)};
    map->id_bound = word_count > RAW_HEADER_WORDS ? MIN(words[3], MAX_ID_BOUND) : 0;
    struct reader r = {map};
    index_ids(&r);
    if (!r.has_failed)
        read_functions(&r);
    if (r.has_failed)
        return NULL;
    link_calls(map);
    for (struct source_block *block = map->blocks; block < map->blocks + map->block_count; block++) {
        block->counter = map->counter_count;
        map->counter_count += MAX(block->way_count, 1);
    }
    return map;
}

/* Searches */

/* The last of the items, each of which starts with its word, that is not behind `word`. */
static const void *last_up_to(const void *items, uint32_t count, size_t size, uint32_t word)
{
    uint32_t low = 0;
    for (uint32_t high = count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (*(const uint32_t *)((const char *)items + middle * size) <= word)
            low = middle + 1;
        else
            high = middle;
    }
    return low ? (const char *)items + (low - 1) * size : NULL;
}

const struct source_function *source_function_at(const struct source_map *map, uint32_t word)
{
    const struct source_function *function = last_up_to(map->functions, map->function_count, sizeof *function, word);
    return function && word < function->end ? function : NULL;
}

const struct source_block *source_block_at(const struct source_map *map, uint32_t word)
{
    const struct source_block *block = last_up_to(map->blocks, map->block_count, sizeof *block, word);
    return block && word <= block->last_word ? block : NULL;
}

const struct source_statement *source_statement_at(const struct source_map *map, uint32_t word)
{
    const struct source_statement *statement =
        last_up_to(map->statements, map->statement_count, sizeof *statement, word);
    return statement && word <= map->blocks[statement->block].last_word ? statement : NULL;
}
