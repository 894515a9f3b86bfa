/* Typed data on the host: how elements are laid out, filled from a script and compared with what it expects. */
#pragma once

#include <vulkan/vulkan_core.h>

#include "reader.h"

enum scalar_kind { SCALAR_UNSIGNED, SCALAR_SIGNED, SCALAR_FLOAT };

struct data_type {
    enum scalar_kind kind;
    unsigned size; /* of one scalar */
    unsigned rows, columns;
    unsigned column_stride;
    VkFormat format; /* undefined if no image can hold this type */
};

struct bytes {
    uint8_t *data;
    size_t size;
};

enum comparator { COMPARE_EQ, COMPARE_NE, COMPARE_LT, COMPARE_LE, COMPARE_GT, COMPARE_GE };

struct tolerance {
    double amount;
    bool relative;
};

/* One tolerance for every component, or one for each. With none, integers and floats must be equal. */
struct tolerances {
    struct tolerance of[4];
    unsigned count;
};

/* A type as AmberScript (vec2<int32>), VkScript (ivec2) or Vulkan (R32G32_SINT) spells it. */
struct data_type data_type_parse(const char *name, bool std140);
size_t data_type_stride(const struct data_type *type);

/* Makes `bytes` at least `size` long; what is new is zero. */
void data_grow(struct bytes *bytes, size_t size);

/* Stores the `index`th scalar of an array of `type` at `offset`, growing `bytes` to hold the whole element. */
void data_store(struct bytes *bytes, const struct data_type *type, size_t offset, size_t index, const char *word);

/* Makes `count` elements whose scalars are start, start + step, ... */
void data_store_series(struct bytes *bytes, const struct data_type *type, size_t count, const char *start,
                       const char *step);

struct tolerances data_read_tolerances(struct reader *reader);

/* Fails unless the rest of the statement, as scalars of `type`, compares with the data from `offset` on. */
void data_expect_values(struct reader *reader, const struct bytes *bytes, const struct data_type *type, size_t offset,
                        enum comparator comparator, const struct tolerances *tolerances);

/* The root of the mean squared difference between two arrays of the same size. */
double data_rms_difference(const struct bytes *a, const struct bytes *b, const struct data_type *type);
