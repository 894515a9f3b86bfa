/* The device's properties and limits. Applications rely on them: a later release may improve a limit, never worsen it.
 */
#include <stdio.h>
#include <string.h>

#include "icd/descriptors/descriptor_layout.h"
#include "icd/device.h"
#include "icd/images/image.h"
#include "icd/instance.h"
#include "icd/memory/memory.h"
#include "icd/memory/tensor.h"
#include "icd/tables.h"
#include "runtime/grid.h"
#include "runtime/image/process.h"
#include "runtime/image/sample.h"
#include "runtime/ray/tree.h"
#include "tuff/abi_matrix.h"
#include "util/build_id.h"
#include "util/cpu.h"

enum {
    /* Clients branch on these. The vendor is outside PCI's 16 bits, and both are far from those that Khronos assigns.
     */
    VENDOR_ID = 0x1f0ff,
    DRIVER_ID = 0x54554646,

    MANY = DESCRIPTOR_SET_MAX_DESCRIPTORS,
    DYNAMIC_EACH = LAYOUT_MAX_DYNAMIC_BUFFERS / 2,
    INLINE_BYTES = 1 << 20,
    INLINE_BLOCKS = 32,
    LEAST_SUBGROUP = 4,
    REQUIRED_SAMPLES = 1 | 4,
};

static const VkPhysicalDeviceLimits limits = {
    /* Dispatch */
    .maxComputeSharedMemorySize = TUFF_MAX_SHARED_BYTES,
    .maxComputeWorkGroupCount = {GRID_MAX_X, GRID_MAX_YZ, GRID_MAX_YZ},
    .maxComputeWorkGroupInvocations = TUFF_MAX_INVOCATIONS,
    .maxComputeWorkGroupSize = {TUFF_MAX_INVOCATIONS, TUFF_MAX_INVOCATIONS, TUFF_MAX_INVOCATIONS},
    .maxPushConstantsSize = TUFF_MAX_PUSH_BYTES,
    .timestampComputeAndGraphics = true,
    .timestampPeriod = 1,
    .discreteQueuePriorities = 2,

    /* Memory */
    .maxUniformBufferRange = 1U << 30,
    .maxStorageBufferRange = UINT32_MAX,
    .maxMemoryAllocationCount = 1 << 20,
    .bufferImageGranularity = 1,
    .sparseAddressSpaceSize = UINT64_C(1) << 36,
    .minMemoryMapAlignment = MEMORY_ALIGNMENT,
    .minUniformBufferOffsetAlignment = 16,
    .minStorageBufferOffsetAlignment = 16,
    .optimalBufferCopyOffsetAlignment = MEMORY_ALIGNMENT,
    .optimalBufferCopyRowPitchAlignment = 1,
    .nonCoherentAtomSize = MEMORY_ALIGNMENT,

    /* Descriptors */
    .maxBoundDescriptorSets = TUFF_MAX_SETS,
    .maxPerStageResources = MANY,
    .maxPerStageDescriptorSamplers = MANY,
    .maxPerStageDescriptorUniformBuffers = MANY,
    .maxPerStageDescriptorStorageBuffers = MANY,
    .maxPerStageDescriptorSampledImages = MANY,
    .maxPerStageDescriptorStorageImages = MANY,
    .maxPerStageDescriptorInputAttachments = MANY,
    .maxDescriptorSetSamplers = MANY,
    .maxDescriptorSetUniformBuffers = MANY,
    .maxDescriptorSetStorageBuffers = MANY,
    .maxDescriptorSetSampledImages = MANY,
    .maxDescriptorSetStorageImages = MANY,
    .maxDescriptorSetInputAttachments = MANY,
    .maxDescriptorSetUniformBuffersDynamic = DYNAMIC_EACH,
    .maxDescriptorSetStorageBuffersDynamic = DYNAMIC_EACH,

    /* Images and samplers */
    .maxImageDimension1D = IMAGE_MAX_EXTENT,
    .maxImageDimension2D = IMAGE_MAX_EXTENT,
    .maxImageDimension3D = IMAGE_MAX_EXTENT_3D,
    .maxImageDimensionCube = IMAGE_MAX_EXTENT,
    .maxImageArrayLayers = IMAGE_MAX_LAYERS,
    .maxTexelBufferElements = 1 << 27,
    .minTexelBufferOffsetAlignment = 16,
    .maxSamplerAllocationCount = 1 << 20,
    .maxSamplerLodBias = SAMPLE_MAX_BIAS,
    .maxSamplerAnisotropy = SAMPLE_MAX_ANISOTROPY,
    .subTexelPrecisionBits = 8,
    .mipmapPrecisionBits = 8,
    .minTexelOffset = -32,
    .maxTexelOffset = 31,
    .minTexelGatherOffset = -32,
    .maxTexelGatherOffset = 31,
    .sampledImageColorSampleCounts = IMAGE_SAMPLE_COUNTS,
    .sampledImageIntegerSampleCounts = IMAGE_SAMPLE_COUNTS,
    .sampledImageDepthSampleCounts = IMAGE_SAMPLE_COUNTS,
    .sampledImageStencilSampleCounts = IMAGE_SAMPLE_COUNTS,
    .storageImageSampleCounts = IMAGE_SAMPLE_COUNTS,

    /* Graphics: the least that Vulkan lets a device report. */
    .maxVertexInputAttributes = 16,
    .maxVertexInputBindings = 16,
    .maxVertexInputAttributeOffset = 2047,
    .maxVertexInputBindingStride = 2048,
    .maxVertexOutputComponents = 64,
    .maxFragmentInputComponents = 64,
    .maxFragmentOutputAttachments = 8,
    .maxFragmentCombinedOutputResources = 16,
    .subPixelPrecisionBits = 4,
    .maxDrawIndexedIndexValue = UINT32_MAX,
    .maxDrawIndirectCount = 1,
    .maxViewports = 1,
    .maxViewportDimensions = {8192, 8192},
    .viewportBoundsRange = {-16384, 16383},
    .minInterpolationOffset = -0.5F,
    .maxInterpolationOffset = 0.4375F,
    .subPixelInterpolationOffsetBits = 4,
    .maxFramebufferWidth = 8192,
    .maxFramebufferHeight = 8192,
    .maxFramebufferLayers = 256,
    .framebufferColorSampleCounts = REQUIRED_SAMPLES,
    .framebufferDepthSampleCounts = REQUIRED_SAMPLES,
    .framebufferStencilSampleCounts = REQUIRED_SAMPLES,
    .framebufferNoAttachmentsSampleCounts = REQUIRED_SAMPLES,
    .maxColorAttachments = 8,
    .maxSampleMaskWords = 1,
    .pointSizeRange = {1, 256},
    .pointSizeGranularity = 0.125F,
    .lineWidthRange = {1, 1},
    .standardSampleLocations = true,
};

/* What is the same on every host. */
static const struct properties constants = {
    .driverID = (VkDriverId)DRIVER_ID,
    .driverName = "Tuff",
    .driverInfo = TUFF_VERSION,
    .maxTimelineSemaphoreValueDifference = UINT64_MAX,
    .maxCommandBufferNestingLevel = 64,

    /* Generated commands. Vulkan requires the graphics stages and the index buffers to be reported. */
    .maxIndirectPipelineCount = 1 << 16,
    .maxIndirectShaderObjectCount = 1 << 16,
    .maxIndirectSequenceCount = 1 << 24,
    .maxIndirectCommandsTokenCount = 128,
    .maxIndirectCommandsTokenOffset = UINT16_MAX,
    .maxIndirectCommandsIndirectStride = 1 << 16,
    .supportedIndirectCommandsInputModes = VK_INDIRECT_COMMANDS_INPUT_MODE_VULKAN_INDEX_BUFFER_EXT,
    .supportedIndirectCommandsShaderStages =
        VK_SHADER_STAGE_COMPUTE_BIT | VK_SHADER_STAGE_VERTEX_BIT | VK_SHADER_STAGE_FRAGMENT_BIT,
    .supportedIndirectCommandsShaderStagesPipelineBinding = VK_SHADER_STAGE_COMPUTE_BIT,
    .supportedIndirectCommandsShaderStagesShaderBinding = VK_SHADER_STAGE_COMPUTE_BIT,

    /* Subgroups */
    .minSubgroupSize = LEAST_SUBGROUP,
    .maxSubgroupSize = TUFF_MAX_LANES,
    .maxComputeWorkgroupSubgroups = TUFF_MAX_INVOCATIONS / LEAST_SUBGROUP,
    .requiredSubgroupSizeStages = VK_SHADER_STAGE_COMPUTE_BIT,
    .subgroupSupportedStages = VK_SHADER_STAGE_COMPUTE_BIT | VK_SHADER_STAGE_FRAGMENT_BIT, /* 1.4 requires both */
    .subgroupSupportedOperations =
        VK_SUBGROUP_FEATURE_BASIC_BIT | VK_SUBGROUP_FEATURE_VOTE_BIT | VK_SUBGROUP_FEATURE_ARITHMETIC_BIT |
        VK_SUBGROUP_FEATURE_BALLOT_BIT | VK_SUBGROUP_FEATURE_SHUFFLE_BIT | VK_SUBGROUP_FEATURE_SHUFFLE_RELATIVE_BIT |
        VK_SUBGROUP_FEATURE_CLUSTERED_BIT | VK_SUBGROUP_FEATURE_QUAD_BIT | VK_SUBGROUP_FEATURE_ROTATE_BIT |
        VK_SUBGROUP_FEATURE_ROTATE_CLUSTERED_BIT | VK_SUBGROUP_FEATURE_PARTITIONED_BIT_EXT,

    /* Arithmetic */
    .cooperativeMatrixSupportedStages = VK_SHADER_STAGE_COMPUTE_BIT,
    .cooperativeMatrixWorkgroupScopeMaxWorkgroupSize = TUFF_MATRIX_MAX_INVOCATIONS,
    .cooperativeMatrixFlexibleDimensionsMaxDimension = TUFF_MATRIX_MAX_SIDE,
    .maxVectorComponents = 1024,
    .denormBehaviorIndependence = VK_SHADER_FLOAT_CONTROLS_INDEPENDENCE_ALL,
    .roundingModeIndependence = VK_SHADER_FLOAT_CONTROLS_INDEPENDENCE_ALL,
    .shaderSignedZeroInfNanPreserveFloat16 = true,
    .shaderSignedZeroInfNanPreserveFloat32 = true,
    .shaderSignedZeroInfNanPreserveFloat64 = true,
    .shaderDenormPreserveFloat16 = true,
    .shaderDenormPreserveFloat32 = true,
    .shaderDenormPreserveFloat64 = true,
    .shaderDenormFlushToZeroFloat16 = true,
    .shaderDenormFlushToZeroFloat32 = true,
    .shaderDenormFlushToZeroFloat64 = true,
    .shaderRoundingModeRTEFloat16 = true,
    .shaderRoundingModeRTEFloat32 = true,
    .shaderRoundingModeRTEFloat64 = true,
    .shaderRoundingModeRTZFloat16 = true,
    .shaderRoundingModeRTZFloat32 = true,
    .shaderRoundingModeRTZFloat64 = true,
    .integerDotProduct8BitUnsignedAccelerated = true,
    .integerDotProduct8BitSignedAccelerated = true,
    .integerDotProduct8BitMixedSignednessAccelerated = true,
    .integerDotProduct4x8BitPackedUnsignedAccelerated = true,
    .integerDotProduct4x8BitPackedSignedAccelerated = true,
    .integerDotProduct4x8BitPackedMixedSignednessAccelerated = true,
    .integerDotProduct16BitUnsignedAccelerated = true,
    .integerDotProduct16BitSignedAccelerated = true,
    .integerDotProduct16BitMixedSignednessAccelerated = true,
    .integerDotProductAccumulatingSaturating8BitUnsignedAccelerated = true,
    .integerDotProductAccumulatingSaturating8BitSignedAccelerated = true,
    .integerDotProductAccumulatingSaturating8BitMixedSignednessAccelerated = true,
    .integerDotProductAccumulatingSaturating4x8BitPackedUnsignedAccelerated = true,
    .integerDotProductAccumulatingSaturating4x8BitPackedSignedAccelerated = true,
    .integerDotProductAccumulatingSaturating4x8BitPackedMixedSignednessAccelerated = true,

    /* Robustness: bounds are always checked, whatever a pipeline asks for. */
    .robustBufferAccessUpdateAfterBind = true,
    .robustStorageBufferAccessSizeAlignment = 1,
    .robustUniformBufferAccessSizeAlignment = 1,
    .defaultRobustnessStorageBuffers = VK_PIPELINE_ROBUSTNESS_BUFFER_BEHAVIOR_ROBUST_BUFFER_ACCESS_2,
    .defaultRobustnessUniformBuffers = VK_PIPELINE_ROBUSTNESS_BUFFER_BEHAVIOR_ROBUST_BUFFER_ACCESS_2,
    .defaultRobustnessVertexInputs = VK_PIPELINE_ROBUSTNESS_BUFFER_BEHAVIOR_DISABLED,
    .defaultRobustnessImages = VK_PIPELINE_ROBUSTNESS_IMAGE_BEHAVIOR_ROBUST_IMAGE_ACCESS_2,

    /* Descriptor buffers and heaps */
    .imageDescriptorSize = sizeof(struct tuff_image),
    .sampledImageDescriptorSize = sizeof(struct tuff_image),
    .storageImageDescriptorSize = sizeof(struct tuff_image),
    .inputAttachmentDescriptorSize = sizeof(struct tuff_image),
    .uniformTexelBufferDescriptorSize = sizeof(struct tuff_image),
    .robustUniformTexelBufferDescriptorSize = sizeof(struct tuff_image),
    .storageTexelBufferDescriptorSize = sizeof(struct tuff_image),
    .robustStorageTexelBufferDescriptorSize = sizeof(struct tuff_image),
    .bufferDescriptorSize = sizeof(struct tuff_range),
    .uniformBufferDescriptorSize = sizeof(struct tuff_range),
    .robustUniformBufferDescriptorSize = sizeof(struct tuff_range),
    .storageBufferDescriptorSize = sizeof(struct tuff_range),
    .robustStorageBufferDescriptorSize = sizeof(struct tuff_range),
    .samplerDescriptorSize = sizeof(struct tuff_sampler),
    .combinedImageSamplerDescriptorSize = sizeof(struct tuff_combined_image),
    .descriptorBufferOffsetAlignment = 16,
    .samplerHeapAlignment = 16,
    .resourceHeapAlignment = 16,
    .samplerDescriptorAlignment = 16,
    .imageDescriptorAlignment = 16,
    .bufferDescriptorAlignment = 16,
    .combinedImageSamplerDescriptorSingleArray = VK_TRUE,
    .bufferlessPushDescriptors = VK_TRUE,
    .maxDescriptorBufferBindings = TUFF_MAX_SETS,
    .maxResourceDescriptorBufferBindings = TUFF_MAX_SETS,
    .maxSamplerDescriptorBufferBindings = TUFF_MAX_SETS,
    .maxEmbeddedImmutableSamplerBindings = TUFF_MAX_SETS,
    .maxSamplerDescriptorBufferRange = UINT32_MAX,
    .maxResourceDescriptorBufferRange = UINT32_MAX,
    .maxSamplerHeapSize = 1 << 30,
    .maxResourceHeapSize = 1 << 30,
    .samplerDescriptorBufferAddressSpaceSize = UINT64_C(1) << 40,
    .resourceDescriptorBufferAddressSpaceSize = UINT64_C(1) << 40,
    .descriptorBufferAddressSpaceSize = UINT64_C(1) << 40,
    .maxEmbeddedImmutableSamplers = MANY,
    .maxDescriptorHeapEmbeddedSamplers = MANY,
    .maxPushDataSize = TUFF_MAX_PUSH_BYTES,
    .samplerYcbcrConversionCount = 1,
    .sparseDescriptorHeaps = true,

    /* Descriptors */
    .maxPerSetDescriptors = MANY,
    .maxPushDescriptors = 32,
    .maxUpdateAfterBindDescriptorsInAllPools = UINT32_MAX,
    .maxPerStageUpdateAfterBindResources = MANY,
    .maxPerStageDescriptorUpdateAfterBindSamplers = MANY,
    .maxPerStageDescriptorUpdateAfterBindUniformBuffers = MANY,
    .maxPerStageDescriptorUpdateAfterBindStorageBuffers = MANY,
    .maxPerStageDescriptorUpdateAfterBindSampledImages = MANY,
    .maxPerStageDescriptorUpdateAfterBindStorageImages = MANY,
    .maxPerStageDescriptorUpdateAfterBindInputAttachments = MANY,
    .maxDescriptorSetUpdateAfterBindSamplers = MANY,
    .maxDescriptorSetUpdateAfterBindUniformBuffers = MANY,
    .maxDescriptorSetUpdateAfterBindStorageBuffers = MANY,
    .maxDescriptorSetUpdateAfterBindSampledImages = MANY,
    .maxDescriptorSetUpdateAfterBindStorageImages = MANY,
    .maxDescriptorSetUpdateAfterBindInputAttachments = MANY,
    .maxDescriptorSetUpdateAfterBindUniformBuffersDynamic = DYNAMIC_EACH,
    .maxDescriptorSetUpdateAfterBindStorageBuffersDynamic = DYNAMIC_EACH,
    .maxDescriptorSetTotalUniformBuffersDynamic = DYNAMIC_EACH,
    .maxDescriptorSetTotalStorageBuffersDynamic = DYNAMIC_EACH,
    .maxDescriptorSetUpdateAfterBindTotalUniformBuffersDynamic = DYNAMIC_EACH,
    .maxDescriptorSetUpdateAfterBindTotalStorageBuffersDynamic = DYNAMIC_EACH,
    .maxDescriptorSetTotalBuffersDynamic = LAYOUT_MAX_DYNAMIC_BUFFERS,
    .maxDescriptorSetUpdateAfterBindTotalBuffersDynamic = LAYOUT_MAX_DYNAMIC_BUFFERS,
    .maxInlineUniformBlockSize = INLINE_BYTES,
    .maxInlineUniformTotalSize = INLINE_BYTES * INLINE_BLOCKS,
    .maxPerStageDescriptorInlineUniformBlocks = INLINE_BLOCKS,
    .maxPerStageDescriptorUpdateAfterBindInlineUniformBlocks = INLINE_BLOCKS,
    .maxDescriptorSetInlineUniformBlocks = INLINE_BLOCKS,
    .maxDescriptorSetUpdateAfterBindInlineUniformBlocks = INLINE_BLOCKS,

    /* Acceleration structures */
    .maxGeometryCount = TREE_MAX_GEOMETRIES,
    .maxInstanceCount = TREE_MAX_INSTANCES,
    .maxPrimitiveCount = TREE_MAX_PRIMITIVES,
    .maxPerStageDescriptorAccelerationStructures = MANY,
    .maxPerStageDescriptorUpdateAfterBindAccelerationStructures = MANY,
    .maxDescriptorSetAccelerationStructures = MANY,
    .maxDescriptorSetUpdateAfterBindAccelerationStructures = MANY,
    .minAccelerationStructureScratchOffsetAlignment = 16,
    .accelerationStructureDescriptorSize = sizeof(struct tuff_range),

    /* Tensors */
    .maxTensorDimensionCount = TUFF_TENSOR_MAX_RANK,
    .maxTensorElements = TENSOR_MAX_BYTES / sizeof(uint64_t),
    .maxPerDimensionTensorElements = TENSOR_MAX_BYTES / sizeof(uint64_t),
    .maxTensorStride = TENSOR_MAX_BYTES,
    .maxTensorSize = TENSOR_MAX_BYTES,
    .maxTensorShaderAccessArrayLength = TUFF_TENSOR_MAX_RUN,
    .maxTensorShaderAccessSize = TUFF_TENSOR_MAX_RUN * sizeof(uint64_t),
    .maxDescriptorSetStorageTensors = MANY,
    .maxPerStageDescriptorSetStorageTensors = MANY,
    .maxDescriptorSetUpdateAfterBindStorageTensors = MANY,
    .maxPerStageDescriptorUpdateAfterBindStorageTensors = MANY,
    .shaderTensorSupportedStages = VK_SHADER_STAGE_COMPUTE_BIT,
    .tensorDescriptorSize = sizeof(struct tuff_tensor),
    .tensorDescriptorAlignment = 16,

    /* Images and samplers */
    .filterMinmaxSingleComponentFormats = true,
    .filterMinmaxImageComponentMapping = true,
    .maxCustomBorderColorSamplers = DEVICE_BORDER_COLORS,
    .storageTexelBufferOffsetAlignmentBytes = 16,
    .storageTexelBufferOffsetSingleTexelAlignment = true,
    .uniformTexelBufferOffsetAlignmentBytes = 16,
    .uniformTexelBufferOffsetSingleTexelAlignment = true,
    .depthStencilSwizzleOneSupport = true,
    .blockTexelViewCompatibleMultipleLayers = true,
    .maxCombinedImageSamplerDescriptorCount = 1,
    .identicalMemoryTypeRequirements = true,
    .image2DViewOf3DSparse = true,
    .resolveSrgbFormatAppliesTransferFunction = true,
    .rgba4OpaqueBlackSwizzled = true,
    .tileBufferTransfers = true,
    .maxWeightFilterPhases = PROCESS_MAX_PHASES,
    .maxWeightFilterDimension = {PROCESS_MAX_SIDE, PROCESS_MAX_SIDE},
    .maxBlockMatchRegion = {PROCESS_MAX_SIDE, PROCESS_MAX_SIDE},
    .maxBoxFilterBlockSize = {PROCESS_MAX_SIDE, PROCESS_MAX_SIDE},
    .maxBlockMatchWindow = {PROCESS_MAX_SIDE, PROCESS_MAX_SIDE},
    /* Any queue will do. Programs ask for the graphics bit when they mean their main queue. */
    .supportedQueues = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT,

    /* Graphics: the least that Vulkan lets a device report. */
    .maxMultiviewViewCount = 6,
    .maxMultiviewInstanceIndex = (1 << 27) - 1,
    .supportedDepthResolveModes = VK_RESOLVE_MODE_SAMPLE_ZERO_BIT,
    .supportedStencilResolveModes = VK_RESOLVE_MODE_SAMPLE_ZERO_BIT,
    .framebufferIntegerColorSampleCounts = VK_SAMPLE_COUNT_1_BIT,
    .lineSubPixelPrecisionBits = 4,
    .maxVertexAttribDivisor = UINT16_MAX,
};

/* An image's bytes are the same in every layout. */
static const VkImageLayout host_copy_layouts[] = {
    VK_IMAGE_LAYOUT_GENERAL,
    VK_IMAGE_LAYOUT_PREINITIALIZED,
    VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
    VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
    VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL,
    VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL,
    /* Unified layouts require the attachments' too. */
    VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL,
    VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL,
    VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
    VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL,
    VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL,
    VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL,
    VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_OPTIMAL,
    VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_OPTIMAL,
    VK_IMAGE_LAYOUT_STENCIL_ATTACHMENT_OPTIMAL,
    VK_IMAGE_LAYOUT_STENCIL_READ_ONLY_OPTIMAL,
    VK_IMAGE_LAYOUT_RENDERING_LOCAL_READ,
};

static void set_uuid(uint8_t uuid[VK_UUID_SIZE], struct hash hash)
{
    memcpy(uuid, &hash, VK_UUID_SIZE);
}

struct hash physical_device_binary_identity(const struct physical_device *physical)
{
    struct hash identity = physical->code_identity;
    hash_add(&identity, &physical->options, sizeof physical->options);
    return identity;
}

void properties_init(struct physical_device *physical)
{
    struct properties *properties = &physical->properties;
    *properties = constants;
    properties->core = (VkPhysicalDeviceProperties){
        .apiVersion = OFFERED_API_VERSION,
        .driverVersion = VK_MAKE_API_VERSION(0, TUFF_VERSION_MAJOR, TUFF_VERSION_MINOR, TUFF_VERSION_PATCH),
        .vendorID = VENDOR_ID,
        .deviceType = VK_PHYSICAL_DEVICE_TYPE_CPU,
        .limits = limits,
        .sparseProperties = {.residencyStandard2DBlockShape = true,
                             .residencyStandard2DMultisampleBlockShape = true,
                             .residencyStandard3DBlockShape = true},
    };
    (void)snprintf(properties->core.deviceName, sizeof properties->core.deviceName, "Tuff (%s)", cpu_name());
    properties->subgroupSize = physical->options.subgroup_size;
    properties->maxMemoryAllocationSize = MAX(physical->host.memory, 1U << 30);
    properties->maxBufferSize = properties->maxMemoryAllocationSize;
    properties->minImportedHostPointerAlignment = page_size();
    if (physical->instance->settings.protected_memory) {
        physical->features.protectedMemory = true;
        physical->queue_flags |= VK_QUEUE_PROTECTED_BIT;
    }

    struct hash build = build_id();
    uint64_t cpu = cpu_fingerprint();
    physical->code_identity = build;
    hash_add(&physical->code_identity, &cpu, sizeof cpu);
    set_uuid(properties->core.pipelineCacheUUID, physical->code_identity);
    set_uuid(properties->shaderBinaryUUID, physical_device_binary_identity(physical));
    set_uuid(properties->driverUUID, build);
    set_uuid(properties->optimalTilingLayoutUUID, build);
    set_uuid(properties->deviceUUID, hash_bytes(constants.driverName, strlen(constants.driverName)));
}

static void list_layouts(uint32_t *count, VkImageLayout *out)
{
    enumeration_clamp(count, out, COUNT_OF(host_copy_layouts));
    if (out)
        memcpy(out, host_copy_layouts, *count * sizeof *out);
}

static void fill_caller_arrays(void *chain)
{
    VkPhysicalDeviceVulkan14Properties *core = CHAIN_FIND(chain, PHYSICAL_DEVICE_VULKAN_1_4_PROPERTIES);
    if (core) {
        list_layouts(&core->copySrcLayoutCount, core->pCopySrcLayouts);
        list_layouts(&core->copyDstLayoutCount, core->pCopyDstLayouts);
    }
    VkPhysicalDeviceHostImageCopyProperties *copy = CHAIN_FIND(chain, PHYSICAL_DEVICE_HOST_IMAGE_COPY_PROPERTIES);
    if (copy) {
        list_layouts(&copy->copySrcLayoutCount, copy->pCopySrcLayouts);
        list_layouts(&copy->copyDstLayoutCount, copy->pCopyDstLayouts);
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_GetPhysicalDeviceProperties(VkPhysicalDevice physical, VkPhysicalDeviceProperties *out)
{
    *out = physical_device_from(physical)->properties.core;
}

VKAPI_ATTR void VKAPI_CALL tuff_GetPhysicalDeviceProperties2(VkPhysicalDevice physical,
                                                             VkPhysicalDeviceProperties2 *out)
{
    const struct properties *properties = &physical_device_from(physical)->properties;
    out->properties = properties->core;
    for (VkBaseOutStructure *item = out->pNext; item; item = item->pNext) {
        for (size_t i = 0; i < properties_member_count; i++) {
            const struct chained_member *member = &properties_members[i];
            if (member->type == item->sType)
                memcpy((char *)item + member->offset, (const char *)properties + member->flat_offset, member->size);
        }
    }
    fill_caller_arrays(out->pNext);
}
