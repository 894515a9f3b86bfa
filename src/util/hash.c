/* Hashing, by xxHash. */
#include "util/hash.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

struct hash hash_bytes(const void *data, size_t size)
{
    XXH128_hash_t hash = XXH3_128bits(data, size);
    return (struct hash){{hash.low64, hash.high64}};
}

void hash_add(struct hash *hash, const void *data, size_t size)
{
    const struct hash pair[] = {*hash, hash_bytes(data, size)};
    *hash = hash_bytes(pair, sizeof pair);
}
