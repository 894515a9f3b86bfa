/* Where the driver says what happens, for whichever tools are on. Without any, each of these does nothing.
 *
 * Only this folder knows the tools of src/tools/, and it translates Vulkan's objects into their terms. */
#pragma once

#include "icd/object.h"
#include "tools/observer.h"
#include "tuff/abi_check.h"
#include "tuff/abi_image.h"

struct buffer;
struct build;
struct image;
struct memory;
struct pipeline;
struct structure;
struct tensor;

struct device_tools {
    bool is_checked;
    struct observer observer;
};

/* hooks.c: devices, resources and commands */

VkResult tools_device_begin(struct device *device);
void tools_device_end(struct device *device); /* also of a device that never began */

/* The number by which tools know the object, which it gets when it is first asked for; 0 if none of them asks. */
uint32_t tools_serial(struct device *device, struct object *object);
void tools_object_named(struct device *device, struct object *object, const char *name);
void tools_object_destroyed(const struct object *object);

void tools_memory_allocated(struct device *device, struct memory *memory, const VkMemoryAllocateInfo *info);
void tools_memory_mapped(struct device *device, const VkMemoryMapInfo *info);
void tools_memory_freed(struct device *device, struct memory *memory); /* may take its pages over */

/* `memory` is NULL for a sparse resource. */
void tools_buffer_bound(struct device *device, struct buffer *buffer, struct memory *memory);
void tools_image_bound(struct device *device, struct image *image, struct memory *memory);
void tools_tensor_bound(struct device *device, struct tensor *tensor, struct memory *memory);
void tools_structure_placed(struct device *device, struct structure *structure);
void tools_resource_unbound(struct device *device, const struct object *resource); /* while it can still be read */

/* Returns the tag for a view's descriptors, without their class. `dim` is one of TRAIT_DIMS, or 0 for a buffer's. */
uint32_t tools_view_created(struct device *device, struct object *view, const struct tuff_image *descriptor,
                            const struct object *parent, uint32_t dim);

/* These return the whole tag. */
uint32_t tools_sampler_created(struct device *device, struct object *sampler);
uint32_t tools_tensor_view_created(struct device *device, struct object *view, const struct object *tensor);

void tools_record_barrier(VkCommandBuffer handle);

/* The host has waited for the device, or asked after it. */
void tools_host_waited(const struct device *device);

/* Puts a barrier before a batch, if its semaphores or the host have waited for earlier work. It takes one step. */
void tools_batch_begins(VkQueue handle, uint32_t wait_count);

/* attach.c: shaders, and the commands that are reported on */

void tools_build_begins(struct device *device, const struct build *build);

/* Gives a pipeline or a shader object its tools. False if there is no memory. */
bool tools_attach(struct device *device, struct pipeline *pipeline, VkObjectType type,
                  const VkComputePipelineCreateInfo *info, const struct build *build);

/* Whether the pipeline's tools need its SPIR-V, so that its binary must hold that too. */
bool tools_quote_module(const struct pipeline *pipeline);

/* For an indirect dispatch that is not recorded because of where its counts are. `pipeline` may be NULL. */
void tools_indirect_refused(const struct pipeline *pipeline, const struct indirect_source *source);

/* In check mode only: a copy, as it is executed, waits for a query that is not available. */
void tools_query_unwritten(const struct device *device, const struct object *pool, uint32_t index);
