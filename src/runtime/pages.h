/* Zeroed memory from the operating system, for device memory and scratch. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "tuff/abi.h"

/* At least this much can be read behind the end of any pages. */
enum { PAGES_SLACK = TUFF_READABLE_SLACK };

enum { PAGES_HUGE = 2 << 20 };

struct file_place {
    int file;
    uint64_t offset;
};

/* All zeros is the empty value. */
struct pages {
    uint8_t *data;
    uint8_t *mapping; /* at or before `data` */
    size_t mapped;
    int file;
    bool has_file; /* which they own */
};

enum pages_kind {
    PAGES_PRIVATE,    /* on huge pages, if it is large */
    PAGES_SMALL,      /* private, and never on huge pages: parts of it will lie unused */
    PAGES_EXPORTABLE, /* backed by a file of their own */
};

size_t page_size(void);

bool pages_map(struct pages *pages, size_t size, enum pages_kind kind);

/* Maps the first `size` bytes of a file, and owns the file if that succeeds. */
bool pages_import(struct pages *pages, size_t size, int file);

/* A file in memory, or -1. */
int pages_create_file(void);
bool pages_resize_file(int file, uint64_t size);

/* Maps a piece of a file that stays the caller's. No slack is added. */
bool pages_map_file(struct pages *pages, size_t size, struct file_place place);

/* Addresses for which no memory is set aside. Touching them is harmless. */
bool pages_reserve(struct pages *pages, size_t size, size_t alignment);

/* The same at `address`, which an earlier run got from this; or, given 0, at one that a later run can have again. Such
 * pages may then be given to pages_import, or to pages_map to be made exportable, and keep their address. */
bool pages_reserve_replayable(struct pages *pages, size_t size, uint64_t address);

/* Makes reserved addresses show a piece of a file, or fresh pages again if the file is -1. */
bool pages_rebind(uint8_t *target, size_t size, struct file_place source);

void pages_unmap(struct pages *pages);
