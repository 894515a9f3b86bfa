/* 128-bit hashes, for cache keys and checksums. They are XXH3's, and stored files rely on that. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct hash {
    uint64_t words[2]; /* the low half first */
};

struct hash hash_bytes(const void *data, size_t size);

/* Mixes more data into a hash. Where one piece ends and the next begins is part of the result. */
void hash_add(struct hash *hash, const void *data, size_t size);

static inline bool hash_equal(struct hash a, struct hash b)
{
    return a.words[0] == b.words[0] && a.words[1] == b.words[1];
}
