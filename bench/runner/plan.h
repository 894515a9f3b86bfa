/* A plan is a text file that says what to create, record and expect, a statement a line. A name means the latest
 * object that was given it, and files are relative to the current folder.
 *
 *   shader   NAME FILE
 *   set      NAME (BINDING TYPE COUNT)...                a descriptor set layout; TYPE is a VkDescriptorType
 *   layout   NAME PUSH_BYTES SET...
 *   pipeline NAME SHADER LAYOUT ENTRY STAGE_FLAGS SUBGROUP_SIZE (CONSTANT BYTES VALUE)...     size 0: any
 *   buffer   NAME FILE                                   with the file's size and contents
 *   image    NAME FILE WIDTH HEIGHT                      rgba8, with a linear sampler that clamps to the edge
 *   bind     PIPELINE SET (BUFFER | IMAGE)...            at bindings 0, 1, ...
 *   push     WORD...
 *   dispatch X Y Z                                       with a barrier between it and the one before
 *   expect   BUFFER FILE u8|f32 TOLERANCE OUTLIERS       no more than OUTLIERS elements differ by over TOLERANCE
 *   # a comment */
#pragma once

#include "gpu.h"

struct plan {
    struct gpu gpu;
    VkPipelineCache cache;
    struct object *objects;           /* Newest first. */
    struct expectation *expectations; /* Likewise. */
    VkPipelineLayout bound_layout;
    unsigned pipelines, dispatches;
    double create_ms; /* Spent creating shader modules and pipelines. */
};

/* Creates the objects and records the commands. The plan keeps pointers into the text. */
void plan_load(struct plan *plan, char *text);
/* Gives the buffers that are checked their first contents again. */
void plan_reset(const struct plan *plan);
/* Ends the process if a result is wrong. */
void plan_check(const struct plan *plan);
