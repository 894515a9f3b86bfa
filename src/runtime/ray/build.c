/* Builds a tree from the top down. A node splits its largest child until it has eight, or only leaves.
 *
 * All cores share each of the first splits. Once a span is small, it is put aside as a *job* for one of them. */
#include "runtime/ray/build.h"

#include <inttypes.h>

#include "runtime/ray/refit.h"
#include "runtime/ray/split.h"
#include "runtime/tool.h"
#include "runtime/transfer.h"
#include "util/log.h"

enum {
    LEAST_SHARED = 8192, /* primitives, for a build to be worth all cores */
    JOBS_WANTED = 64,
    MOST_JOBS = 1024,
    BYTES_A_PRIMITIVE = 1024, /* a build takes as long as copying that */
};

/* A node that is yet to be filled. */
struct job {
    struct span span;
    uint32_t node, parent, depth;
};

/* The part of the scratch memory that only a large build has. */
struct shared_work {
    struct split_crew crew;
    struct span gathered[SPLIT_CHUNKS];
    struct job jobs[MOST_JOBS];
    uint32_t job_count, job_size;
};

struct builder {
    struct input input;
    struct tree *tree;
    struct item *items;
    struct shared_work *shared; /* NULL for a small build */
    _Atomic uint32_t node_count;
};

/* Sizes */

static unsigned leaf_shift(enum tree_kind kind)
{
    return kind == TREE_TRIANGLES ? TUFF_LEAF_COUNT_BITS : 0;
}

static uint64_t nodes_offset(enum tree_kind kind, uint64_t records)
{
    return align_up(sizeof(struct tree) + records * tree_record_bytes(kind), sizeof(struct tree_node));
}

/* A node with room to spare has only leaves, and more primitives than one of them takes: 5 triangles, or 2 of
 * anything else. Each other node accounts for seven more leaves, and so for at least seven primitives. */
static uint64_t most_nodes(enum tree_kind kind, uint64_t primitives)
{
    return 1 + (kind == TREE_TRIANGLES ? primitives / 4 : primitives * 4 / 7);
}

struct tree_sizes tree_sizes_for(enum tree_kind kind, uint32_t geometry_count, uint64_t primitive_count)
{
    uint64_t placed = align_up((MAX(geometry_count, 1) * sizeof(struct placed_geometry)), sizeof(struct item));
    return (struct tree_sizes){
        .tree = nodes_offset(kind, primitive_count) + most_nodes(kind, primitive_count) * sizeof(struct tree_node),
        .build_scratch = placed + primitive_count * sizeof(struct item) +
                         (primitive_count >= LEAST_SHARED ? sizeof(struct shared_work) : 0),
        .update_scratch = placed,
    };
}

/* Items */

/* The active ones of the primitives from `begin` to `end`. Their items start at that of `begin`. */
static struct span gather(struct builder *builder, uint32_t begin, uint32_t end)
{
    struct input *input = &builder->input;
    struct span span = span_empty(builder->items + begin);
    const struct placed_geometry *geometry = input_geometry_of(input, begin);
    for (uint32_t number = begin; number < end; number++) {
        while (number - geometry->first >= geometry->count)
            geometry++;
        uint32_t primitive = number - geometry->first;
        struct box box;
        if (input->build->kind == TREE_TRIANGLES) {
            quad corners[3];
            box = input_triangle(input, geometry, primitive, corners);
        } else if (input->build->kind == TREE_BOXES) {
            box = input_box(geometry, primitive);
        } else {
            tree_instances(builder->tree)[number].parent = TREE_NONE;
            box = input_instance(input, number, &tree_instances(builder->tree)[number]);
        }
        if (box_is_empty(box))
            continue;
        struct item *item = &span.items[span.count];
        *item = item_make(box, (uint32_t)(geometry - input->geometries), primitive);
        span_add(&span, item);
    }
    return span;
}

static void gather_chunks(const void *context, uint64_t begin, uint64_t end)
{
    struct builder *builder = (struct builder *)context;
    uint64_t count = builder->input.count;
    for (uint64_t i = begin; i < end; i++)
        builder->shared->gathered[i] =
            gather(builder, (uint32_t)(count * i / SPLIT_CHUNKS), (uint32_t)(count * (i + 1) / SPLIT_CHUNKS));
}

static struct span gather_all(struct builder *builder)
{
    uint64_t count = builder->input.count;
    if (!count)
        return span_empty(NULL);
    if (!builder->shared)
        return gather(builder, 0, (uint32_t)count);
    executor_for(builder->shared->crew.executor, SPLIT_CHUNKS, count / SPLIT_CHUNKS * 4 * sizeof(struct item),
                 gather_chunks, builder);
    struct span all = span_empty(builder->items);
    for (const struct span *part = builder->shared->gathered; part < builder->shared->gathered + SPLIT_CHUNKS; part++) {
        if (part->items != all.items + all.count)
            memmove(all.items + all.count, part->items, part->count * sizeof(struct item));
        span_join(&all, part);
    }
    return all;
}

/* Nodes */

static uint32_t make_leaf(struct builder *builder, const struct span *span, uint32_t parent)
{
    struct tree *tree = builder->tree;
    if (tree->kind == TREE_INSTANCES) {
        tree_instances(tree)[item_primitive(span->items)].parent = parent;
        return leaf_make(item_primitive(span->items), 1);
    }
    uint32_t leaf = leaf_make((uint32_t)(span->items - builder->items), span->count);
    for (uint32_t i = 0; i < span->count; i++) {
        leaf_row(tree, leaf, LEAF_PRIMITIVES)[i] = item_primitive(&span->items[i]);
        leaf_row(tree, leaf, LEAF_FACTS)[i] = builder->input.geometries[item_geometry(&span->items[i])].facts;
    }
    if (tree->kind == TREE_TRIANGLES) {
        /* Only the first triangle's share of that row is used. */
        memset(leaf_row(tree, leaf, LEAF_PARENT), 0, span->count * sizeof(uint32_t));
        leaf_refit(&builder->input, leaf);
    }
    *leaf_row(tree, leaf, LEAF_PARENT) = parent;
    return leaf;
}

static bool fits_leaf(const struct builder *builder, const struct span *span)
{
    return span->count <= 1U << leaf_shift(builder->tree->kind);
}

/* The one that gains most by a split, or NULL if all are leaves. */
static struct span *child_to_split(const struct builder *builder, struct span *children, unsigned count, bool by_count)
{
    struct span *chosen = NULL;
    float most = 0;
    for (struct span *child = children; child < children + count; child++) {
        quad size = quad_point(child->bounds.high) - quad_point(child->bounds.low);
        float measure = by_count ? (float)child->count : size[0] * (size[1] + size[2]) + size[1] * size[2];
        if (!fits_leaf(builder, child) && (!chosen || measure > most)) {
            chosen = child;
            most = measure;
        }
    }
    return chosen;
}

/* Returns how many children there are. */
static unsigned find_children(struct builder *builder, const struct job *job, struct shared_work *shared,
                              struct span children[TREE_WIDTH])
{
    bool is_deep = job->depth >= TREE_FREE_DEPTH;
    unsigned count = job->span.count > 0;
    children[0] = job->span;
    for (struct span *child; count < TREE_WIDTH && (child = child_to_split(builder, children, count, is_deep));) {
        struct span halves[2];
        if (is_deep)
            span_halve(child, halves);
        else
            span_split(child, leaf_shift(builder->tree->kind),
                       shared && child->count >= LEAST_SHARED ? &shared->crew : NULL, halves);
        *child = halves[0];
        children[count++] = halves[1];
    }
    return count;
}

static void fill_node(struct builder *builder, const struct job *job, struct shared_work *shared);

static void run_jobs(const void *context, uint64_t begin, uint64_t end)
{
    struct builder *builder = (struct builder *)context;
    for (uint64_t i = begin; i < end; i++)
        fill_node(builder, &builder->shared->jobs[i], NULL);
}

static void finish_jobs(struct builder *builder)
{
    struct shared_work *shared = builder->shared;
    executor_for(shared->crew.executor, shared->job_count, (uint64_t)shared->job_size / 2 * BYTES_A_PRIMITIVE, run_jobs,
                 builder);
    shared->job_count = 0;
}

/* `shared` is NULL within a job. */
static void fill_node(struct builder *builder, const struct job *job, struct shared_work *shared)
{
    struct span children[TREE_WIDTH];
    unsigned count = find_children(builder, job, shared, children), inner_count = 0;
    for (unsigned i = 0; i < count; i++)
        inner_count += !fits_leaf(builder, &children[i]);
    uint32_t next_node = inner_count ? atomic_fetch_add(&builder->node_count, inner_count) : 0;

    struct tree_node *node = &tree_nodes(builder->tree)[job->node];
    node->parent = job->parent;
    memset(node->unused, 0, sizeof node->unused);
    for (unsigned i = 0; i < TREE_WIDTH; i++) {
        node_set_child_box(node, i, i < count ? children[i].bounds : box_empty());
        if (i >= count || fits_leaf(builder, &children[i])) {
            node->children[i] = i < count ? make_leaf(builder, &children[i], job->node) : TREE_NONE;
            continue;
        }
        const struct job below = {children[i], next_node++, job->node, job->depth + 1};
        node->children[i] = below.node;
        if (!shared || below.span.count > shared->job_size) {
            fill_node(builder, &below, shared);
            continue;
        }
        shared->jobs[shared->job_count++] = below;
        if (shared->job_count == MOST_JOBS)
            finish_jobs(builder);
    }
}

/* Whole trees */

static bool build_anew(struct executor *executor, struct builder *builder)
{
    const struct tree_build *build = builder->input.build;
    uint64_t count = builder->input.count;
    struct tree_sizes sizes = tree_sizes_for(build->kind, build->geometry_count, count);
    uint32_t limit = build->kind == TREE_INSTANCES ? TREE_MAX_INSTANCES : TREE_MAX_PRIMITIVES;
    if (count > limit || sizes.tree > build->room) {
        log_line("an acceleration structure is not built: %" PRIu64 " primitives take %" PRIu64 " bytes, and it has "
                 "%" PRIu64 "; the limit is %u primitives",
                 count, sizes.tree, build->room, limit);
        return false;
    }
    builder->items = count ? (struct item *)(build->scratch + sizes.update_scratch) : NULL;
    if (count >= LEAST_SHARED) {
        builder->shared = (struct shared_work *)(builder->items + count);
        builder->shared->crew.executor = executor;
        builder->shared->job_count = 0;
        builder->shared->job_size = MAX((uint32_t)count / JOBS_WANTED, LEAST_SHARED / 2);
    }

    const struct job root = {gather_all(builder), .parent = TREE_NONE};
    uint32_t records = build->kind == TREE_INSTANCES ? (uint32_t)count : root.span.count;
    struct tree *tree = builder->tree;
    *tree = (struct tree){.kind = build->kind, .record_count = records, .nodes = nodes_offset(build->kind, records)};
    size_t records_end = sizeof *tree + records * tree_record_bytes(build->kind);
    memset((uint8_t *)tree + records_end, 0, tree->nodes - records_end);
    builder->node_count = 1;
    fill_node(builder, &root, builder->shared);
    if (builder->shared)
        finish_jobs(builder);
    tree->node_count = builder->node_count;
    return true;
}

static bool update(struct executor *executor, struct input *input)
{
    const struct tree_build *build = input->build;
    const struct tree *source = build->source;
    /* A structure without a geometry has no kind to speak of. */
    if (!tree_is_built(source) || tree_size(source) > build->room ||
        (source->record_count && (source->kind != build->kind || !build->geometry_count))) {
        log_line("an acceleration structure is not updated: its source is unbuilt, larger, or of other geometry");
        return false;
    }
    if (source != build->tree)
        transfer_copy(executor, (uint8_t *)build->tree, (const uint8_t *)source, tree_size(source));
    tree_refit(executor, input);
    return true;
}

static void build_one(struct executor *executor, const struct tree_build *build)
{
    struct builder builder = {.tree = build->tree};
    input_open(&builder.input, build);
    bool is_built = build->source ? update(executor, &builder.input) : build_anew(executor, &builder);
    build->tree->magic = is_built ? TREE_MAGIC : 0;
    input_report(&builder.input);
    tool_report_write(build->tree, tree_size(build->tree));
}

static uint64_t most_primitives(const struct tree_build *build)
{
    uint64_t count = 0;
    for (uint32_t i = 0; i < build->geometry_count; i++)
        count += build->geometries[i].most;
    return count;
}

static void build_small_ones(const void *context, uint64_t begin, uint64_t end)
{
    const struct tree_build *builds = context;
    for (uint64_t i = begin; i < end; i++)
        if (most_primitives(&builds[i]) < LEAST_SHARED)
            build_one(NULL, &builds[i]);
}

void trees_build(struct executor *executor, const struct tree_build *builds, uint32_t count)
{
    uint64_t in_small_ones = 0;
    for (uint32_t i = 0; i < count; i++) {
        uint64_t primitives = most_primitives(&builds[i]);
        if (primitives >= LEAST_SHARED)
            build_one(executor, &builds[i]);
        else
            in_small_ones += primitives;
    }
    executor_for(executor, count, in_small_ones * BYTES_A_PRIMITIVE / MAX(count, 1), build_small_ones, builds);
}
