/* Sparse buffers and images. Each owns a range of addresses, into which the pages of device memory are mapped. */
#pragma once

#include "icd/device.h"
#include "runtime/sparse_range.h"

/* Turns a resource's ordinary requirements into those of a sparse one. */
void sparse_requirements_adjust(VkMemoryRequirements *requirements);

/* Copies the binds of a call of vkQueueBindSparse, as the queue's newest submission. Fails without memory. */
bool sparse_submission_create(struct device_queue *queue, const VkBindSparseInfo *batches, uint32_t count);

/* Whether the process can spare the mappings that the newest submission needs. Reports it if not. */
bool sparse_submission_accept(struct device_queue *queue);

/* The step that carries out a batch of the newest submission. */
struct step sparse_batch_step(const struct device_queue *queue, uint32_t batch);

/* Frees the newest submission, which must not be waiting to run. */
void sparse_submission_drop(struct device_queue *queue);

/* Frees those that have run. */
void sparse_submissions_reap(struct device_queue *queue);
