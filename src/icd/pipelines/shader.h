/* Shader modules, and the compiler's view of a shader stage. */
#pragma once

#include "icd/descriptors/descriptor_layout.h"
#include "icd/pipelines/build.h"

/* Fills in a build's request and name. On failure it sets `result` and `skipped`. shader_release follows either way. */
void shader_describe(struct device *device, const struct host_allocator *allocator,
                     const VkPipelineShaderStageCreateInfo *stage, const struct pipeline_layout *layout,
                     struct build *build);
void shader_release(const struct host_allocator *allocator, struct build *build);
