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
    bool has_file, is_shared;
};

enum pages_kind {
    PAGES_PRIVATE,    /* on huge pages, if it is large */
    PAGES_SHARED,     /* can be mapped at several addresses */
    PAGES_EXPORTABLE, /* shared, and backed by a file */
};

size_t page_size(void);

bool pages_map(struct pages *pages, size_t size, enum pages_kind kind);

/* Maps the first `size` bytes of a file, and owns the file if that succeeds. */
bool pages_import(struct pages *pages, size_t size, int file);

/* Addresses for which no memory is set aside. Touching them is harmless. */
bool pages_reserve(struct pages *pages, size_t size, size_t alignment);

/* Makes reserved addresses show the shared pages at `source`, or fresh ones again if that is NULL. */
bool pages_rebind(uint8_t *target, uint8_t *source, size_t size);

void pages_unmap(struct pages *pages);
