/* What a small dispatch costs under each binding model, and when it is generated instead of recorded.
 *
 * The contestants take turns, and each keeps its least time, so that a busy moment favours none of them. */
#include <stdio.h>

#include "launch.h"
#include "util/clock.h"

enum { DISPATCHES = 1000, ROUNDS = 300 };

static const char *const step = GLSL(
    layout(local_size_x = 64) in;
    layout(binding = 0) buffer Values { uint values[]; };
    void main() { values[gl_GlobalInvocationID.x] = values[gl_GlobalInvocationID.x] * 5 + 1; });

static struct contestant {
    const char *name;
    enum launch_source source;
    enum launch_model model;
    enum launch_command command;
    struct launch launch;
    uint64_t least;
} contestants[] = {
    {"Descriptor set", FROM_PIPELINE, BY_SET, DIRECT},
    {"Push descriptors", FROM_PIPELINE, BY_PUSH, DIRECT},
    {"Descriptor buffer", FROM_PIPELINE, BY_DESCRIPTOR_BUFFER, DIRECT},
    {"Descriptor heap", FROM_PIPELINE, BY_HEAP, DIRECT},
    {"Descriptor set, shader object", FROM_SHADER, BY_SET, DIRECT},
    {"Descriptor set, generated", FROM_PIPELINE, BY_SET, GENERATED},
};

/* Times the execution, not the recording. */
static void race(struct contestant *contestant, const struct test_buffer *grids)
{
    launch_bind_shader(gpu.commands, &contestant->launch);
    launch_bind_resources(gpu.commands, &contestant->launch);
    launch_dispatch(gpu.commands, &contestant->launch, contestant->command, grids, DISPATCHES);
    uint64_t start = clock_now();
    gpu_run();
    contestant->least = MIN(contestant->least, clock_now() - start);
}

static void measure(uint32_t workgroups)
{
    struct test_buffer grids = test_buffer_create(DISPATCHES * sizeof(VkDispatchIndirectCommand));
    for (uint32_t i = 0; i < 3 * DISPATCHES; i++)
        grids.words[i] = i % 3 ? 1 : workgroups;
    for (struct contestant *c = contestants; c < contestants + COUNT_OF(contestants); c++) {
        c->launch = launch_create(c->source, c->model, step, workgroups * 64 * sizeof(uint32_t));
        c->least = UINT64_MAX;
    }
    for (size_t turn = 0; turn < ROUNDS * COUNT_OF(contestants); turn++)
        race(&contestants[turn % COUNT_OF(contestants)], &grids);

    printf("| %u x 64 invocations | ns a dispatch | Against a descriptor set |\n|---|---|---|\n", workgroups);
    for (const struct contestant *c = contestants; c < contestants + COUNT_OF(contestants); c++)
        printf("| %s | %.1f | %.2f |\n", c->name, (double)c->least / DISPATCHES,
               (double)c->least / (double)contestants->least);
    printf("\n");
}

int main(void)
{
    gpu_setup_unvalidated(NULL);
    measure(1);
    measure(64);
    return gpu_teardown(NULL);
}
