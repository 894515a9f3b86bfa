/* Sparse buffers and images. Each owns a range of addresses, into which the pages of device memory are mapped. */
#pragma once

#include "icd/device.h"
#include "runtime/pages.h"

/* A multiple of any system's page size. */
enum { SPARSE_PAGE = 64 << 10 };

/* Reserves the addresses of a resource. What is not bound can be read and written, and holds nothing in particular. */
VkResult sparse_reserve(struct pages *range, VkDeviceSize size);

/* Turns a resource's ordinary requirements into those of a sparse one. */
void sparse_requirements_adjust(VkMemoryRequirements *requirements);

/* Copies a batch's binds, for sparse_binds_run to carry out once. NULL without memory. */
struct sparse_binds *sparse_binds_create(struct device_queue *queue, const VkBindSparseInfo *info);
void sparse_binds_run(const void *binds, struct executor *executor);

/* Frees the queue's newest copies up to `last`, whether or not they have run; all of them if `last` is NULL. */
void sparse_binds_drop(struct device_queue *queue, const struct sparse_binds *last);

/* Frees those that have run. */
void sparse_binds_reap(struct device_queue *queue);
