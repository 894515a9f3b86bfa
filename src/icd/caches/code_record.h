/* Compiled code as the pipeline cache and the disk cache store it; docs/caching.md has the format. */
#pragma once

#include "tuff/jit.h"
#include "util/hash.h"

/* What a stored sequence of records begins with. */
struct code_signature {
    char magic[4];
    uint32_t version;
};

extern const struct code_signature code_signature;

/* The code follows it. */
struct code_record {
    struct hash key;
    uint64_t size;
    struct hash checksum; /* of the three others */
};

struct code_record code_record_make(struct hash key, const void *code, size_t size);

/* Reads the record at the start of `size` bytes, which need not be aligned. Fails if it is cut short or damaged. */
bool code_record_read(struct code_record *record, const void *bytes, size_t size);

/* Covers all that compiled code depends on. `identity` stands for the build and the CPU. */
struct hash code_key(struct hash identity, const struct jit_request *request);

/* What a pipeline's or a shader object's binary begins with. */
struct code_envelope {
    struct code_signature signature;
    struct hash identity;
    struct code_record record;
};

void code_envelope_write(void *out, struct hash identity, struct hash key, const struct jit_binary *content);

/* Fails if the bytes are damaged, or not of this identity. `content` points into them. */
bool code_envelope_read(const void *bytes, size_t size, struct hash identity, struct hash *key,
                        struct jit_binary *content);
