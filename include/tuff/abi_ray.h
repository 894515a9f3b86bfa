/* Ray queries: the call that traces, and the parts of an acceleration structure that kernels read themselves.
 * docs/rays.md has the whole format. */
#pragma once

#include <stdint.h>

/* A structure starts with a header, and its records follow. */
enum { TUFF_STRUCTURE_HEADER_BYTES = 64, TUFF_STRUCTURE_ALIGNMENT = 256 };

/* The record of an instance. Its matrices are four columns of three. */
struct tuff_instance {
    float world_to_object[12];
    uint64_t structure;        /* 0 if the instance is inactive */
    uint32_t index_and_mask;   /* as in VkAccelerationStructureInstanceKHR: 24 bits and 8 */
    uint32_t offset_and_flags; /* the same */
    float object_to_world[12];
    uint32_t parent, unused[3];
};

enum { TUFF_INSTANCE_LOW_BITS = 24 };

/* A child of a node is a node's number, or a *leaf*: this bit, the first record's number times 4, and the records less
 * one. A leaf of n triangles starts with their coordinates: n floats for x of the first corner, then for its y, and so
 * on. */
#define TUFF_LEAF UINT32_C(0x80000000)

enum { TUFF_LEAF_COUNT_BITS = 2, TUFF_LEAF_TRIANGLES = 1 << TUFF_LEAF_COUNT_BITS, TUFF_TRIANGLE_BYTES = 48 };

/* SPIR-V's ray flags. */
enum tuff_ray_flag {
    TUFF_RAY_OPAQUE = 1 << 0,
    TUFF_RAY_NOT_OPAQUE = 1 << 1,
    TUFF_RAY_FIRST_HIT = 1 << 2,
    TUFF_RAY_CULL_BACK = 1 << 4,
    TUFF_RAY_CULL_FRONT = 1 << 5,
    TUFF_RAY_CULL_OPAQUE = 1 << 6,
    TUFF_RAY_CULL_NOT_OPAQUE = 1 << 7,
    TUFF_RAY_SKIP_TRIANGLES = 1 << 8,
    TUFF_RAY_SKIP_BOXES = 1 << 9,
};

/* The words of an intersection. The first three tell where the traversal stands. */
enum tuff_hit_word {
    TUFF_HIT_FACTS, /* see enum tuff_hit_fact; 0 if there is no intersection */
    TUFF_HIT_INSTANCE,
    TUFF_HIT_LEAF,
    TUFF_HIT_PRIMITIVE,
    TUFF_HIT_T,
    TUFF_HIT_U,
    TUFF_HIT_V,
    TUFF_HIT_WORDS
};

enum tuff_hit_fact {
    TUFF_HIT_TRIANGLE = 1 << 0, /* these two are numbered as SPIR-V's committed types */
    TUFF_HIT_BOX = 1 << 1,
    TUFF_HIT_TYPES = TUFF_HIT_TRIANGLE | TUFF_HIT_BOX,
    TUFF_HIT_FRONT = 1 << 2,
    TUFF_HIT_OPAQUE = 1 << 3,
    TUFF_HIT_SLOT_SHIFT = 4,     /* two bits: the triangle's place in its leaf */
    TUFF_HIT_GEOMETRY_SHIFT = 8, /* the geometry's index */
};

enum tuff_query_phase { TUFF_QUERY_UNSET, TUFF_QUERY_OPEN, TUFF_QUERY_ENDED };

/* A ray query is these words, and a kernel keeps them as it would a struct's. There is no stack among them: a traversal
 * goes on from its last candidate, by way of the nodes' parents.
 *
 * TUFF_SERVICE_TRACE takes the CPU level as its operation. In: the words up to TUFF_QUERY_INPUTS, and then the
 * committed t. Out: the next candidate, and an opaque triangle that has been committed on the way; of each, only the
 * facts are set if there is none. */
enum tuff_query_word {
    TUFF_QUERY_PHASE,
    TUFF_QUERY_STRUCTURE, /* two words */
    TUFF_QUERY_ORIGIN = TUFF_QUERY_STRUCTURE + 2,
    TUFF_QUERY_DIRECTION = TUFF_QUERY_ORIGIN + 3,
    TUFF_QUERY_T_MIN = TUFF_QUERY_DIRECTION + 3,
    TUFF_QUERY_FLAGS,
    TUFF_QUERY_MASK,
    TUFF_QUERY_CANDIDATE,
    TUFF_QUERY_INPUTS = TUFF_QUERY_CANDIDATE + TUFF_HIT_PRIMITIVE,
    TUFF_QUERY_COMMITTED = TUFF_QUERY_CANDIDATE + TUFF_HIT_WORDS,
    TUFF_QUERY_WORDS = TUFF_QUERY_COMMITTED + TUFF_HIT_WORDS
};
