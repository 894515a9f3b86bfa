/* A kernel that writes its specialisation constant and its subgroup size, for the tests of pipelines and caches. */
#pragma once

#include "harness.h"

/* Points into itself: don't copy it. */
struct constant_kernel {
    struct test_kernel kernel;
    uint32_t value;
    VkSpecializationInfo specialization;
    VkPipelineCreationFeedback feedback;
    VkPipelineCreationFeedbackCreateInfo wants_feedback;
    VkComputePipelineCreateInfo info;
};

void constant_kernel_describe(struct constant_kernel *constant, uint32_t value);

/* Runs a pipeline made from `constant->info`, checks the value, and returns the subgroup size. */
uint32_t constant_kernel_check(struct constant_kernel *constant, VkPipeline pipeline);

/* Whether the pipeline can be had without compiling. If so, it is checked too. */
bool constant_kernel_is_cached(uint32_t value, VkPipelineCache cache);

/* Creates and checks it. */
void constant_kernel_use(uint32_t value, VkPipelineCache cache);
