/* Tests the acceleration structures that queries start on, and those of their instances. A thread remembers its verdict
 * on the last few for the length of a dispatch. */
#include "runtime/ray/tree.h"
#include "tools/check/state.h"

/* Nothing is read at the address until a live structure is known to be there. */
static enum scene_fault judge_one(uint64_t address, bool is_top)
{
    const struct tree *tree = (const struct tree *)(uintptr_t)address;
    if (!resources_have_structure(address))
        return SCENE_GONE;
    if (!tree_is_built(tree))
        return SCENE_UNBUILT;
    return tree_is_top(tree) == is_top ? SCENE_SOUND : SCENE_WRONG_LEVEL;
}

static struct scene judge(uint64_t address)
{
    struct scene scene = {address, address, judge_one(address, true), SCENE_ITSELF};
    const struct tree *tree = (const struct tree *)(uintptr_t)address;
    for (uint32_t i = 0; scene.fault == SCENE_SOUND && i < tree->record_count; i++) {
        uint64_t below = tree_instances(tree)[i].structure;
        if (below && below != scene.culprit)
            scene = (struct scene){address, below, judge_one(below, false), i};
    }
    return scene;
}

static const struct scene *scene_at(struct watcher *watcher, uint64_t address)
{
    for (const struct scene *scene = watcher->scenes; scene < watcher->scenes + CACHED; scene++)
        if (scene->address == address)
            return scene;
    struct scene *scene = &watcher->scenes[watcher->scene_turn++ % CACHED];
    *scene = judge(address);
    return scene;
}

void scenes_serve(const struct tuff_call *call)
{
    struct watcher *watcher = watcher_of(call);
    EACH_LANE (lane, call->mask) {
        uint64_t address = call_address(call, 1, lane);
        const struct scene *scene = address ? scene_at(watcher, address) : NULL;
        call->out[lane] = scene && scene->fault != SCENE_SOUND;
        if (!scene || scene->fault == SCENE_SOUND)
            continue;
        const struct check_finding finding = {
            .fault = FAULT_SCENE,
            .sides = {watcher_side(watcher, call_source(call), call->in[lane])},
            .values = {(uint32_t)scene->culprit, (uint32_t)(scene->culprit >> 32), scene->fault, scene->instance},
        };
        findings_add(watcher->dispatch, &finding, 1, 0);
    }
}
