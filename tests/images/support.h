/* Short ways to make images, and to ask a shader what it sees in one. In the create infos, zero fields get defaults. */
#pragma once

#include "harness.h"

struct test_image {
    VkImage handle;
    VkImageCreateInfo info;
};

/* Bound, and in the general layout. It can be sampled and copied besides `info.usage`. */
struct test_image test_image_create(VkImageCreateInfo info);
struct test_image test_image_2d(VkFormat format, uint32_t width, uint32_t height, const void *texels);

/* All layers of one level, tightly packed. */
void test_image_upload(const struct test_image *image, VkImageAspectFlags aspect, uint32_t level, const void *texels);
void test_image_download(const struct test_image *image, VkImageAspectFlags aspect, uint32_t level, void *texels);

VkImageView test_view_create(const struct test_image *image, VkImageViewCreateInfo info);
VkImageView test_view(const struct test_image *image, VkImageViewType type);
VkSampler test_sampler_create(VkSamplerCreateInfo info);

/* A shader's one image. */
struct subject {
    const char *declaration; /* without the binding: "uniform sampler2D s" */
    VkDescriptorType type;   /* a combined image sampler if there is a sampler */
    VkImageView view;
    VkSampler sampler;
    VkBufferView buffer_view;
    bool immutable;     /* the sampler is a part of the set's layout */
    const char *layout; /* of the workgroup; one invocation by default */
};

/* Runs one workgroup of `body`, in which `i` is the local index and `results` an array of uvec4. */
struct test_buffer shade(const struct subject *subject, const char *body, uint32_t result_count);

/* A GLSL expression that converts to vec4, and the value that it must have. */
struct probe {
    const char *expression;
    float expected[4];
};

#define expect_probes(subject, tolerance, ...)                                 \
    expect_probe_list(subject, tolerance, (const struct probe[]){__VA_ARGS__}, \
                      sizeof((const struct probe[]){__VA_ARGS__}) / sizeof(struct probe))
void expect_probe_list(const struct subject *subject, float tolerance, const struct probe *probes, size_t count);
