/* A compute pipeline is a kernel. */
#pragma once

#include "icd/object.h"
#include "runtime/grid.h"

struct pipeline {
    struct object object;
    struct program program;
};

DEFINE_HANDLE(pipeline, VkPipeline)
