/* What the tests of check mode need besides the harness. */
#pragma once

#include "../images/support.h"

/* Not mapped, so nothing has written it, and not destroyed when the test ends. */
struct loose_buffer {
    VkBuffer handle;
    VkDeviceMemory memory;
    VkDeviceAddress address;
};

struct loose_buffer loose_buffer_create(VkDeviceSize size);
void name_object(VkObjectType type, void *handle, const char *name);
VkResult pipeline_from_words(struct spirv spirv, VkPipelineLayout layout, VkPipeline *pipeline);

/* The harness takes a finding for a complaint of the validation layer. */
int teardown_despite_reports(void **state);

#define CHECK_TEST(name) cmocka_unit_test_setup_teardown(name, gpu_setup_unvalidated, teardown_despite_reports)

/* Opens the device anew with these settings, and starts to collect stderr and, in `heard`, the messenger's messages. */
void checking_begin(const char *check, const char *suppress, bool is_robust);
extern char heard[8192];

/* Runs what is recorded, closes the device, and returns what stderr got. */
const char *checking_end(void);

bool text_has(const char *text, const char *part);
#define assert_has(text, part) assert_true(text_has(text, part))
