/* The records of image copies and clears. */
#pragma once

#include "cmdbuf/stream.h"
#include "runtime/image/blit.h"
#include "runtime/image/transfer.h"

void record_image_copy(struct stream *stream, const struct image_copy *copy);
void record_image_fill(struct stream *stream, const struct image_fill *fill);
void record_image_average(struct stream *stream, const struct image_average *average);
void record_image_blit(struct stream *stream, const struct image_blit *blit);
