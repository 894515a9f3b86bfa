/* The addresses of a sparse resource, and the account of how many of the process's mappings its binds take.
 *
 * A queue carries out a bind long after it was submitted, and then nobody can be told of a failure. So a submission's
 * binds are *planned* first, and accepted only if the process can spare the mappings that they need. */
#pragma once

#include "runtime/pages.h"

/* A multiple of any system's page size. */
enum { SPARSE_PAGE = 64 << 10 };

/* All zeros is the empty value. */
struct sparse_range {
    size_t page_count;
    struct pages pages;
    struct pages table;                /* what each page shows */
    struct pages residency;            /* for each page, whether the binds that have run left it bound */
    int64_t seams;                     /* neighbouring pages that are in different mappings */
    struct sparse_range *next, **link; /* among all of the process */
};

struct sparse_bind {
    struct sparse_range *range;
    size_t first_page;
    size_t size;              /* in bytes */
    struct file_place source; /* a file of -1 unbinds */
    int64_t added_seams;      /* set by sparse_binds_accept */
};

/* What is not bound can be read and written, and holds nothing in particular. The caller may have reserved the
 * range's pages already. */
bool sparse_range_create(struct sparse_range *range, size_t size);
void sparse_range_destroy(struct sparse_range *range);

/* The residency of the range that holds an address, were it to start at address 0; or 0 if no range does. */
uintptr_t sparse_range_find_residency(uint64_t address);

/* Takes all of the binds into the account, or none. Each that is accepted must then be run or abandoned. */
bool sparse_binds_accept(struct sparse_bind *binds, size_t count);
bool sparse_bind_run(const struct sparse_bind *bind);
void sparse_bind_abandon(const struct sparse_bind *bind);
