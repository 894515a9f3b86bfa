/* For the tests of how many of the process's memory mappings Tuff takes. */
#pragma once

#include "harness.h"
#include "runtime/host.h"

static inline uint64_t count_mappings(void)
{
    uint64_t count = host_count_mappings().count;
    assert_int_not_equal(count, 0);
    return count;
}
