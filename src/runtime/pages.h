/* Zeroed memory from the operating system, for device memory and scratch. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "tuff/abi.h"

/* At least this much can be read behind the end of any pages. */
enum { PAGES_SLACK = TUFF_READABLE_SLACK };

/* All zeros is the empty value. */
struct pages {
    uint8_t *data;
    uint8_t *mapping; /* at or before `data` */
    size_t mapped;
    int file;
    bool has_file;
};

enum pages_kind {
    PAGES_PRIVATE,    /* on huge pages, if it is large */
    PAGES_EXPORTABLE, /* backed by a file */
};

size_t page_size(void);

bool pages_map(struct pages *pages, size_t size, enum pages_kind kind);

/* Maps the first `size` bytes of a file, and owns the file if that succeeds. */
bool pages_import(struct pages *pages, size_t size, int file);

void pages_unmap(struct pages *pages);
