/* Gives out path words, and turns them back into chains of calls. */
#include "spirv_jit/front/call_paths.h"

#include <stdio.h>
#include <string.h>

#include "spirv_jit/ir/notes.h"
#include "tuff/source.h"
#include "util/arena.h"

enum { TOO_MANY_WORDS = CHECK_MAX_SOURCE + 1, MAX_CALL_DEPTH = 64 };

/* Numbering */

struct numbering {
    const struct source_map *map;
    uint32_t *spans; /* by function: the path words of it and of all that it calls; 0 until it is known */
};

static uint32_t size_of(const struct source_function *function)
{
    return function->end - function->word;
}

static uint32_t capped_sum(uint32_t a, uint32_t b)
{
    return (uint32_t)MIN((uint64_t)a + b, TOO_MANY_WORDS);
}

static void measure(struct numbering *n, uint32_t index, unsigned depth)
{
    const struct source_function *function = &n->map->functions[index];
    if (n->spans[index])
        return;
    n->spans[index] = TOO_MANY_WORDS; /* which a recursive call finds */
    if (depth == MAX_CALL_DEPTH)
        return;
    uint32_t span = size_of(function);
    for (uint32_t i = function->first_call; i < function->first_call + function->call_count; i++) {
        measure(n, n->map->calls[i].callee, depth + 1);
        span = capped_sum(span, n->spans[n->map->calls[i].callee]);
    }
    n->spans[index] = span;
}

/* False without memory. */
static bool number_functions(struct numbering *n, struct arena *arena, const uint32_t *words, size_t word_count)
{
    n->map = source_map_read(arena, words, word_count);
    n->spans = n->map ? arena_alloc(arena, (n->map->function_count + 1) * sizeof *n->spans) : NULL;
    for (uint32_t i = 0; n->spans && i < n->map->function_count; i++)
        measure(n, i, 0);
    return n->spans;
}

/* Of a function that nothing calls. */
static uint32_t first_word_of_root(const struct numbering *n, const struct source_function *root)
{
    uint32_t word = (uint32_t)n->map->word_count;
    for (const struct source_function *earlier = n->map->functions; earlier < root; earlier++)
        if (!earlier->caller_count)
            word = capped_sum(word, n->spans[earlier - n->map->functions]);
    return word;
}

/* While translating */

/* The nodes from `first_node` on were built on this path, up to the next stretch. */
struct stretch {
    uint32_t first_node;
    struct call_path path;
};

struct call_paths {
    struct front *f;
    struct numbering numbering;
    JOB_ARRAY(struct stretch) stretches;
    uint32_t end; /* of the path words that are in use */
};

static void begin_stretch(struct call_paths *paths, struct call_path path)
{
    if (path.first_word && capped_sum(path.first_word, size_of(path.function)) == TOO_MANY_WORDS)
        path.first_word = 0;
    if (path.first_word)
        paths->end = MAX(paths->end, path.first_word + size_of(path.function));
    JOB_PUSH(paths->f->job, paths->stretches) = (struct stretch){paths->f->b->shader->node_count, path};
}

/* Dumps and symbols go by the module's own words. */
struct call_paths *call_paths_begin(struct front *f)
{
    const struct jit_request *request = f->job->request;
    if (!f->checks || request->dump || request->options.symbols || f->module->functions.count == 1)
        return NULL;
    struct call_paths *paths = JOB_NEW(f->job, struct call_paths, 1);
    if (!number_functions(&paths->numbering, &f->job->lasting, request->words, request->word_count))
        job_fail(f->job, JIT_NO_MEMORY, "the compiler ran out of memory");
    const struct source_function *entry_point =
        source_function_at(paths->numbering.map, front_id(f, f->module->entry_point)->word);
    if (!entry_point || entry_point->caller_count)
        return NULL;
    paths->f = f;
    paths->end = (uint32_t)request->word_count;
    begin_stretch(paths, (struct call_path){entry_point, first_word_of_root(&paths->numbering, entry_point)});
    return paths;
}

static struct call_path path_of_call(const struct numbering *n, struct call_path caller, uint32_t call_word)
{
    const struct source_call *call = &n->map->calls[caller.function->first_call];
    const struct source_call *end = call + caller.function->call_count;
    uint32_t word = caller.first_word + size_of(caller.function);
    for (; call < end && call->word != call_word; call++)
        word = capped_sum(word, n->spans[call->callee]);
    return call < end ? (struct call_path){&n->map->functions[call->callee], word} : (struct call_path){0};
}

struct call_path call_paths_enter(struct call_paths *paths, bool is_inlined)
{
    if (!paths)
        return (struct call_path){0};
    struct call_path caller = paths->stretches.items[paths->stretches.count - 1].path, callee = {0};
    if (is_inlined && caller.first_word)
        callee = path_of_call(&paths->numbering, caller, paths->f->job->source);
    begin_stretch(paths, callee);
    return caller;
}

void call_paths_leave(struct call_paths *paths, struct call_path caller)
{
    if (paths)
        begin_stretch(paths, caller);
}

static void renumber(struct ir_node *node, void *user)
{
    const struct call_paths *paths = user;
    uint32_t low = 0;
    for (uint32_t high = paths->stretches.count; high - low > 1;) {
        uint32_t middle = low + (high - low) / 2;
        if (paths->stretches.items[middle].first_node <= node->id)
            low = middle;
        else
            high = middle;
    }
    struct call_path path = paths->stretches.items[low].path;
    if (!path.first_word || !path.function->caller_count ||
        node->source - path.function->word >= size_of(path.function))
        return;
    uint32_t word = path.first_word + node->source - path.function->word;
    paths->f->job->word_facts[word] = paths->f->job->word_facts[node->source];
    node->source = word;
}

void call_paths_apply(struct call_paths *paths, struct ir_shader *shader)
{
    if (!paths)
        return;
    struct job *job = shader->job;
    void *facts = job_alloc_lasting(job, paths->end, sizeof *job->word_facts);
    job->word_facts = memcpy(facts, job->word_facts, job->request->word_count * sizeof *job->word_facts);
    ir_walk(shader->root->list, renumber, paths);
}

/* For reports */

/* Words of the module: those of calls, from the outermost on, and last that of the instruction. */
struct chain {
    uint32_t words[MAX_CALL_DEPTH + 1], count;
};

/* Leaves the chain empty if `word` is no path word. */
static void decode(const struct numbering *n, uint32_t word, struct chain *chain)
{
    const struct source_map *map = n->map;
    uint32_t rest = word - (uint32_t)map->word_count, root = 0;
    for (; root < map->function_count && (map->functions[root].caller_count || rest >= n->spans[root]); root++)
        rest -= map->functions[root].caller_count ? 0 : n->spans[root];
    if (root == map->function_count)
        return;

    const struct source_function *function = &map->functions[root];
    uint32_t count = 0;
    while (rest >= size_of(function)) {
        const struct source_call *call = &map->calls[function->first_call], *end = call + function->call_count;
        for (rest -= size_of(function); call < end && rest >= n->spans[call->callee]; call++)
            rest -= n->spans[call->callee];
        if (call == end || count == MAX_CALL_DEPTH)
            return;
        chain->words[count++] = call->word;
        function = &map->functions[call->callee];
    }
    chain->words[count] = function->word + rest;
    chain->count = count + 1;
}

uint32_t call_paths_module_word(const uint32_t *words, size_t word_count, uint32_t word)
{
    if (word < word_count)
        return word;
    struct arena arena = {0};
    struct numbering numbering;
    struct chain chain = {0};
    if (number_functions(&numbering, &arena, words, word_count))
        decode(&numbering, word, &chain);
    arena_free(&arena);
    return chain.count ? chain.words[chain.count - 1] : 0;
}

/* Adds the places that the instruction has in the source: several, if the shader's own compiler has inlined calls. */
static void add_frames(const struct source_map *map, uint32_t word, struct jit_calls *calls)
{
    const struct source_statement *statement = source_statement_at(map, word);
    struct source_frame frames[JIT_MAX_FRAMES] = {{.function = source_function_at(map, word)->name}};
    uint32_t count = statement ? source_frames_of(map, statement, frames, COUNT_OF(frames)) : 1;
    for (uint32_t i = 0; i < count && calls->count < JIT_MAX_FRAMES; i++) {
        struct jit_frame *frame = &calls->frames[calls->count++];
        *frame = (struct jit_frame){.line = frames[i].line, .word = word};
        (void)snprintf(frame->function, sizeof frame->function, "%s", frames[i].function);
        (void)snprintf(frame->file, sizeof frame->file, "%s", statement ? map->files[frames[i].file].name : "");
    }
}

/* Without a path word the chain is known for as long as each function has only one call. */
static void add_only_callers(const struct source_map *map, uint32_t word, struct jit_calls *calls)
{
    for (const struct source_function *function; calls->count < JIT_MAX_FRAMES;) {
        if (!(function = source_function_at(map, word)))
            return;
        add_frames(map, word, calls);
        word = function->caller_count == 1 ? map->calls[function->caller].word : 0;
    }
}

void jit_locate_calls(const uint32_t *words, size_t word_count, uint32_t word, struct jit_calls *calls)
{
    struct arena arena = {0};
    struct numbering numbering;
    struct chain chain = {0};
    calls->count = 0;
    if (number_functions(&numbering, &arena, words, word_count)) {
        if (word < word_count)
            add_only_callers(numbering.map, word, calls);
        else
            decode(&numbering, word, &chain);
        while (chain.count)
            add_frames(numbering.map, chain.words[--chain.count], calls);
    }
    arena_free(&arena);
}
