/* Writes out the bounds check that struct ir_address defines, for a group or for a part of one. */
#pragma once

#include "spirv_jit/ir/builder.h"

/* Some bytes of a buffer. If they are in bounds, so is every access within them. */
struct span {
    struct ir_node *index, *offset; /* the first byte is at index * stride + offset + constant */
    int64_t constant;
    uint64_t extent;
    uint64_t index_spread; /* the accesses' indices are from `index` to this much more */
};

/* The arithmetic that is quickest on scalars is 64 bits wide, and that for vectors 32. */
enum operands { FOR_SCALARS, FOR_VECTORS };

struct checked_span {
    struct ir_node *start; /* from the base: I64 for scalars and for an unbounded access, else I32 */
    struct ir_node *fits;
    bool is_exact; /* `start` cannot have wrapped */
};

/* `access` is the old node, and gives the stride and the flags. */
struct checked_span bounds_check(struct ir_builder *b, const struct ir_node *access, struct ir_node *limit,
                                 struct span span, enum operands operands);

/* A check for a guard, which may fail in rare cases that are in bounds. The index's constant term becomes that of
 * `start`, so neighbouring accesses share the rest. Where it `is_exact`, it fits if `start` and its end do. */
struct checked_span bounds_guard(struct ir_builder *b, const struct ir_node *access, struct ir_node *limit,
                                 struct span span);

/* Whether `extent` bytes from the I64 `start`, which may be negative, lie below the I32 `limit`. */
struct ir_node *bounds_window_fits(struct ir_builder *b, struct ir_node *start, uint64_t extent, struct ir_node *limit);

/* `args` are the group's new ones. */
struct span span_of_member(struct ir_builder *b, const struct ir_group *group, uint32_t i, struct ir_node *const *args);
struct span span_of_group(struct ir_builder *b, const struct ir_group *group, struct ir_node *const *args);

/* The lowest of the members' constant indices, and how far the highest is above it. */
int64_t group_lowest_index(const struct ir_group *group, uint64_t *spread);

/* Whether the ranges of the group's arguments keep every live lane in bounds. */
bool bounds_are_proved(const struct job *job, const struct ir_node *access);

/* Where every offset is known to stay within an element, it is enough that the span's elements fit. Accesses to other
 * fields then share the comparison. NULL if that is not known. */
struct ir_node *bounds_check_elements(struct ir_builder *b, const struct ir_node *access, struct ir_node *limit,
                                      struct span span);

/* For TUFF_VERIFY=claims: every member is in bounds. */
void bounds_claim(struct ir_builder *b, const struct ir_node *access, struct ir_node *const *args);
