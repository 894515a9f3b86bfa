/* Clears and resolves of a rectangle of an image's level. Render passes are made of these. */
#pragma once

#include "icd/images/image_view.h"
#include "runtime/executor.h"

/* Records a clear of the layers' one aspect, which happens only if the predicate holds. */
void image_clear(VkCommandBuffer commands, const struct image_layers *layers, VkRect2D area, VkClearValue value,
                 struct predicate predicate);

/* Records a resolve of one aspect: the mean of the samples, or sample 0 for integers, depth and stencil. */
void image_resolve(VkCommandBuffer commands, const struct image_layers *from, VkRect2D area,
                   const struct image_layers *to, VkOffset2D to_offset);
