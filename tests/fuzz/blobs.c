/* Offers the driver damaged pipeline caches, binaries and disk cache files, through the Vulkan API.
 *
 * An input is a patch to a sound blob, so it stays meaningful from build to build. It may ask for the checksums to be
 * made right again, which lets the damage reach the parsers behind them. Such code is loaded but not run; anything else
 * that the driver accepts must compute the right result. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "constant_kernel.h"
#include "folder.h"
#include "fuzzer.h"
#include "icd/caches/code_record.h"
#include "launch.h"

enum { VALUE = 7, LARGEST = 1 << 14 };

struct blob {
    _Alignas(16) uint8_t bytes[LARGEST];
    size_t size;
};

struct patch {
    uint8_t carrier, flags;
    uint16_t size;
    struct edit {
        uint16_t place;
        uint8_t shift, bits; /* the place is shifted right, as most of what is parsed is near the start */
    } edits[16];
};

enum { RESIZE = 1, FORGE = 2 };

static struct constant_kernel constant;
static struct test_buffer out;
static int disk_file;

static void run(VkPipeline pipeline)
{
    out.words[0] = 0;
    constant.kernel.pipeline = pipeline;
    test_kernel_bind(gpu.commands, &constant.kernel, &out, 1);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    gpu_run();
    assert_int_equal(out.words[0], VALUE);
}

static void create_pipeline(VkPipelineCache cache, const void *chain, bool forged)
{
    VkComputePipelineCreateInfo info = constant.info;
    info.pNext = chain;
    info.flags |= chain ? 0 : VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT;
    VkPipeline pipeline;
    VkResult result = vkCreateComputePipelines(gpu.device, cache, 1, &info, NULL, &pipeline);
    assert_true(result == VK_SUCCESS || result == VK_PIPELINE_COMPILE_REQUIRED ||
                (forged && result == VK_ERROR_UNKNOWN));
    if (result == VK_SUCCESS && !forged)
        run(pipeline);
    vkDestroyPipeline(gpu.device, pipeline, NULL);
}

static void empty_disk_cache(void)
{
    assert_int_equal(ftruncate(disk_file, 0), 0);
}

static void offer_pipeline_cache(void *bytes, size_t size, bool forged)
{
    static struct blob again;
    const VkPipelineCacheCreateInfo info = {TYPE(PIPELINE_CACHE_CREATE_INFO), .initialDataSize = size, bytes};
    VkPipelineCache cache;
    assert_success(vkCreatePipelineCache(gpu.device, &info, NULL, &cache));
    create_pipeline(cache, NULL, forged);
    again.size = sizeof again.bytes;
    assert_success(vkGetPipelineCacheData(gpu.device, cache, &again.size, again.bytes));
    vkDestroyPipelineCache(gpu.device, cache, NULL);
}

static void offer_disk_file(void *bytes, size_t size, bool forged)
{
    assert_int_equal(pwrite(disk_file, bytes, size, 0), size);
    create_pipeline(NULL, NULL, forged);
    empty_disk_cache();
}

static void offer_pipeline_binary(void *bytes, size_t size, bool forged)
{
    VkPipelineBinaryKHR binary;
    const VkPipelineBinaryKeysAndDataKHR data = {1, &(VkPipelineBinaryKeyKHR){0},
                                                 &(VkPipelineBinaryDataKHR){size, bytes}};
    VkResult result = DEVICE_FUNCTION(vkCreatePipelineBinariesKHR)(
        gpu.device, &(VkPipelineBinaryCreateInfoKHR){TYPE(PIPELINE_BINARY_CREATE_INFO_KHR), NULL, &data}, NULL,
        &(VkPipelineBinaryHandlesInfoKHR){TYPE(PIPELINE_BINARY_HANDLES_INFO_KHR), NULL, 1, &binary});
    assert_int_equal(result, binary ? VK_SUCCESS : VK_ERROR_INITIALIZATION_FAILED);
    if (binary)
        create_pipeline(NULL, &(VkPipelineBinaryInfoKHR){TYPE(PIPELINE_BINARY_INFO_KHR), NULL, 1, &binary}, forged);
    DEVICE_FUNCTION(vkDestroyPipelineBinaryKHR)(gpu.device, binary, NULL);
}

static void offer_shader_binary(void *bytes, size_t size, bool forged)
{
    const VkShaderCreateInfoEXT info = {TYPE(SHADER_CREATE_INFO_EXT), .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                                        .codeType = VK_SHADER_CODE_TYPE_BINARY_EXT, size, bytes};
    VkShaderEXT shader;
    VkResult result = DEVICE_FUNCTION(vkCreateShadersEXT)(gpu.device, 1, &info, NULL, &shader);
    assert_true(shader ? result == VK_SUCCESS
                       : result == VK_INCOMPATIBLE_SHADER_BINARY_EXT || (forged && result == VK_ERROR_UNKNOWN));
    DEVICE_FUNCTION(vkDestroyShaderEXT)(gpu.device, shader, NULL);
}

enum { PIPELINE_CACHE, DISK_FILE, PIPELINE_BINARY, SHADER_BINARY };

static const struct carrier {
    void (*offer)(void *bytes, size_t size, bool forged);
    size_t first_record;
} carriers[] = {
    [PIPELINE_CACHE] = {offer_pipeline_cache, sizeof(VkPipelineCacheHeaderVersionOne) + sizeof(struct code_signature)},
    [DISK_FILE] = {offer_disk_file, sizeof(struct code_signature)},
    [PIPELINE_BINARY] = {offer_pipeline_binary, offsetof(struct code_envelope, record)},
    [SHADER_BINARY] = {offer_shader_binary, offsetof(struct code_envelope, record)},
};

static struct blob sound[COUNT_OF(carriers)];

static void keep(struct blob *blob, VkPipelineBinaryDataKHR data)
{
    assert_true(data.dataSize <= LARGEST);
    blob->size = data.dataSize;
    memcpy(blob->bytes, data.pData, data.dataSize);
}

static void make_sound_blobs(void)
{
    VkPipelineCache cache;
    assert_success(vkCreatePipelineCache(gpu.device, &(VkPipelineCacheCreateInfo){TYPE(PIPELINE_CACHE_CREATE_INFO)},
                                         NULL, &cache));
    gpu_defer(vkDestroyPipelineCache, cache);
    constant.info.pNext = &(VkPipelineCreateFlags2CreateInfo){TYPE(PIPELINE_CREATE_FLAGS_2_CREATE_INFO), NULL,
                                                              VK_PIPELINE_CREATE_2_CAPTURE_DATA_BIT_KHR};
    keep(&sound[PIPELINE_BINARY],
         launch_export_pipeline(test_pipeline_from(&constant.info, cache), &(VkPipelineBinaryKeyKHR){0}));

    disk_file = open(folder_find("*/*")->gl_pathv[0], O_RDWR);
    sound[DISK_FILE].size = (size_t)read(disk_file, sound[DISK_FILE].bytes, LARGEST);
    empty_disk_cache();

    constant_kernel_use(VALUE + 1, cache);
    sound[PIPELINE_CACHE].size = LARGEST;
    assert_success(vkGetPipelineCacheData(gpu.device, cache, &sound[PIPELINE_CACHE].size, sound[PIPELINE_CACHE].bytes));

    /* The binary of a shader that prints holds its SPIR-V too. */
    const char *prints = "#version 460\n#extension GL_EXT_debug_printf : require\n"
                         "void main() { debugPrintfEXT(\"%u\", gl_WorkGroupID.x); }";
    keep(&sound[SHADER_BINARY], launch_export_shader(launch_create(FROM_SHADER, BY_PUSH, prints, 4).shader));
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    setenv("TUFF_CACHE", "1", 1);
    setenv("TUFF_CACHE_DIR", folder_create(), 1);
    assert_int_equal(atexit(folder_remove), 0);
    gpu_setup_unvalidated(NULL);
    constant_kernel_describe(&constant, VALUE);
    out = test_buffer_create(8);
    make_sound_blobs();
    return 0;
}

/* As docs/caching.md gives the checksum. A record that claims more than there is gets cut down to that. */
static void forge(uint8_t *bytes, size_t size, size_t at)
{
    for (struct code_record record; at + sizeof record <= size; at += sizeof record + record.size) {
        memcpy(&record, bytes + at, sizeof record);
        record.size = MIN(record.size, size - at - sizeof record);
        record.checksum = hash_bytes(bytes + at + sizeof record, record.size);
        record.checksum = hash_bytes(&record, sizeof record);
        memcpy(bytes + at, &record, sizeof record);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct patch patch = {0};
    memcpy(&patch, data, MIN(size, sizeof patch));
    const struct carrier *carrier = &carriers[patch.carrier % COUNT_OF(carriers)];
    const struct blob *blob = &sound[carrier - carriers];

    size_t length = patch.flags & RESIZE ? patch.size % MIN(2 * blob->size, LARGEST) : blob->size;
    uint8_t *bytes = malloc(MAX(length, 1));
    assert_non_null(bytes);
    memcpy(bytes, blob->bytes, length);
    for (const struct edit *edit = patch.edits; length && edit < patch.edits + COUNT_OF(patch.edits); edit++)
        bytes[(edit->place >> edit->shift % 12) % length] ^= edit->bits;
    if (patch.flags & FORGE)
        forge(bytes, length, carrier->first_record);
    carrier->offer(bytes, length, patch.flags & FORGE);
    free(bytes);
    return 0;
}
