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
    const struct hash added = hash_bytes(data, size);
    const uint64_t pair[] = {hash->words[0], hash->words[1], added.words[0], added.words[1]};
    *hash = hash_bytes(pair, sizeof pair);
}
