/* What the tests of check mode need besides the harness. */
#pragma once

#include "../images/support.h"

/* Not mapped, so nothing has written it, and not destroyed when the test ends. */
struct loose_buffer {
    VkBuffer handle;
    VkDeviceMemory memory;
    VkDeviceAddress address;
};

struct loose_buffer loose_buffer_create(VkDeviceSize size);
void name_object(VkObjectType type, void *handle, const char *name);
VkResult pipeline_from_words(struct spirv spirv, VkPipelineLayout layout, VkPipeline *pipeline);

/* The harness takes a finding for a complaint of the validation layer. */
int teardown_despite_reports(void **state);
