/* Where the driver tells check mode what happens. Outside that mode each of these does nothing. */
#pragma once

#include "icd/object.h"
#include "tools/check/check.h"
#include "tuff/abi_image.h"
#include "tuff/jit.h"

struct build;
struct buffer;
struct image;
struct memory;
struct command_buffer;
struct program;

/* check.c: devices, resources and commands */

VkResult check_device_begin(struct device *device);
void check_device_end(struct device *device);

/* The object's serial number in the checker, which it gets when it is first asked for. */
uint32_t check_serial(struct device *device, struct object *object);

void check_memory_allocated(struct device *device, struct memory *memory, const VkMemoryAllocateInfo *info);
void check_memory_mapped(struct device *device, const VkMemoryMapInfo *info);
void check_buffer_bound(struct device *device, struct buffer *buffer, struct memory *memory);
void check_image_bound(struct device *device, struct image *image, struct memory *memory);

/* Returns the tag for a view's descriptors, without their class. `dim` is one of TRAIT_DIMS, or 0 for a buffer's. */
uint32_t check_view_created(struct device *device, struct object *view, const struct tuff_image *descriptor,
                            const struct object *parent, uint32_t dim);
uint32_t check_sampler_created(struct device *device, struct object *sampler); /* returns its tag */

enum descriptor_class descriptor_class_of(VkDescriptorType type);

void check_record_barrier(VkCommandBuffer handle);

/* For the dispatch that is recorded next. */
void check_record_launcher(struct command_buffer *commands, struct check_launcher launcher);

/* The host has waited for the device, or asked after it. */
void check_host_waits(void);

/* Puts a barrier before a batch, if its semaphores or the host have waited for earlier work. It takes one step. */
void check_batch_begins(VkQueue handle, uint32_t wait_count);

/* check_shader.c */

void check_validate(struct device *device, const struct build *build);

/* Gives a program what it needs to be checked or to print. `owner` is its pipeline or shader object, and `chains` are
 * the pNext chains that may set its robustness, the one that counts most first. False if there is no memory. */
bool check_attach(struct device *device, struct program *program, struct object *owner, VkObjectType type,
                  const struct jit_request *request, const char *name, const void *const chains[2]);

/* For an indirect dispatch that is not recorded because of where its counts are. */
void check_indirect_refused(const struct program *program, struct check_launcher launcher, enum indirect_fault fault);
