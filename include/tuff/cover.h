/* The files in TUFF_COVER's folder, which `tuff cover` reads. Each module has one, named by its hash, which all
 * processes map and count in. The counters of tuff/source_map.h follow the header, and the module's words follow them.
 */
#pragma once

#include <stdint.h>

struct cover_header {
    uint32_t counter_count, word_count; /* a module without lines has neither */
};

static inline uint64_t cover_words_offset(struct cover_header header)
{
    return sizeof header + (uint64_t)header.counter_count * sizeof(uint64_t);
}

static inline uint64_t cover_file_size(struct cover_header header)
{
    return cover_words_offset(header) + (uint64_t)header.word_count * sizeof(uint32_t);
}
