/* Atomic sums that a thread collects, and makes later with fewer locked instructions. abi.h has the services' calls. */
#pragma once

#include "runtime/pages.h"
#include "tuff/abi.h"

/* Has this thread collect in the table, which is mapped on first use. Without memory for it, sums are made at once. */
void sums_begin(struct pages *table);

/* Makes all that this thread has collected. */
void sums_end(void);

void sums_delay(const struct tuff_call *call);
void sums_make(const struct tuff_call *call);
