/* Copies and fills, on all cores when they are large. */
#pragma once

#include <stddef.h>

#include "runtime/executor.h"

void transfer_copy(struct executor *executor, uint8_t *destination, const uint8_t *source, size_t size);

/* Writes `word` over and over; `size` is rounded down to whole words. */
void transfer_fill(struct executor *executor, uint8_t *destination, uint32_t word, size_t size);
