/* The SPIR-V capabilities and extensions that Tuff's features allow. A module may declare others too: what they bring
 * is refused where the entry point uses it. */
#include <string.h>

#include "spirv_jit/front/module.h"

static const SpvCapability capabilities[] = {
    SpvCapabilityMatrix,
    SpvCapabilityShader,
    SpvCapabilityDeviceGroup,
    SpvCapabilityUniformDecoration,
    SpvCapabilityExpectAssumeKHR,
    SpvCapabilityReplicatedCompositesEXT,
    SpvCapabilityShaderClockKHR,
    SpvCapabilityRayQueryKHR,
    SpvCapabilityRayQueryPositionFetchKHR,
    SpvCapabilityRayTraversalPrimitiveCullingKHR,
    SpvCapabilityRayCullMaskKHR,
    SpvCapabilityTensorsARM,
    SpvCapabilityStorageTensorArrayDynamicIndexingARM,
    SpvCapabilityStorageTensorArrayNonUniformIndexingARM,

    /* Numbers */
    SpvCapabilityInt8,
    SpvCapabilityInt16,
    SpvCapabilityInt64,
    SpvCapabilityFloat16,
    SpvCapabilityFloat64,
    SpvCapabilityBFloat16TypeKHR,
    SpvCapabilityBFloat16DotProductKHR,
    SpvCapabilityFloat8EXT,
    SpvCapabilityLongVectorEXT,
    SpvCapabilityBitInstructions,
    SpvCapabilityDotProduct,
    SpvCapabilityDotProductInputAll,
    SpvCapabilityDotProductInput4x8Bit,
    SpvCapabilityDotProductInput4x8BitPacked,
    SpvCapabilityDenormPreserve,
    SpvCapabilityDenormFlushToZero,
    SpvCapabilitySignedZeroInfNanPreserve,
    SpvCapabilityRoundingModeRTE,
    SpvCapabilityRoundingModeRTZ,
    SpvCapabilityFloatControls2,
    SpvCapabilityFMAKHR,
    SpvCapabilityCooperativeMatrixKHR,
    SpvCapabilityBFloat16CooperativeMatrixKHR,
    SpvCapabilityFloat8CooperativeMatrixEXT,
    SpvCapabilityCooperativeMatrixReductionsNV,
    SpvCapabilityCooperativeMatrixConversionsNV,
    SpvCapabilityCooperativeMatrixPerElementOperationsNV,
    SpvCapabilityCooperativeMatrixTensorAddressingNV,
    SpvCapabilityCooperativeMatrixBlockLoadsNV,
    SpvCapabilityTensorAddressingNV,

    /* Memory */
    SpvCapabilityStorageBuffer8BitAccess,
    SpvCapabilityUniformAndStorageBuffer8BitAccess,
    SpvCapabilityStoragePushConstant8,
    SpvCapabilityStorageBuffer16BitAccess,
    SpvCapabilityUniformAndStorageBuffer16BitAccess,
    SpvCapabilityStoragePushConstant16,
    SpvCapabilityWorkgroupMemoryExplicitLayoutKHR,
    SpvCapabilityWorkgroupMemoryExplicitLayout8BitAccessKHR,
    SpvCapabilityWorkgroupMemoryExplicitLayout16BitAccessKHR,
    SpvCapabilityVariablePointers,
    SpvCapabilityVariablePointersStorageBuffer,
    SpvCapabilityPhysicalStorageBufferAddresses,
    SpvCapabilityUntypedPointersKHR,
    SpvCapabilityShader64BitIndexingEXT,
    SpvCapabilityVulkanMemoryModel,
    SpvCapabilityVulkanMemoryModelDeviceScope,
    SpvCapabilityInt64Atomics,
    SpvCapabilityAtomicFloat16AddEXT,
    SpvCapabilityAtomicFloat32AddEXT,
    SpvCapabilityAtomicFloat64AddEXT,
    SpvCapabilityAtomicFloat16MinMaxEXT,
    SpvCapabilityAtomicFloat32MinMaxEXT,
    SpvCapabilityAtomicFloat64MinMaxEXT,

    /* Descriptors */
    SpvCapabilityDescriptorHeapEXT,
    SpvCapabilityShaderNonUniform,
    SpvCapabilityRuntimeDescriptorArray,
    SpvCapabilityUniformBufferArrayDynamicIndexing,
    SpvCapabilityStorageBufferArrayDynamicIndexing,
    SpvCapabilitySampledImageArrayDynamicIndexing,
    SpvCapabilityStorageImageArrayDynamicIndexing,
    SpvCapabilityUniformTexelBufferArrayDynamicIndexing,
    SpvCapabilityStorageTexelBufferArrayDynamicIndexing,
    SpvCapabilityUniformBufferArrayNonUniformIndexing,
    SpvCapabilityStorageBufferArrayNonUniformIndexing,
    SpvCapabilitySampledImageArrayNonUniformIndexing,
    SpvCapabilityStorageImageArrayNonUniformIndexing,
    SpvCapabilityUniformTexelBufferArrayNonUniformIndexing,
    SpvCapabilityStorageTexelBufferArrayNonUniformIndexing,

    /* Images */
    SpvCapabilitySampled1D,
    SpvCapabilityImage1D,
    SpvCapabilitySampledBuffer,
    SpvCapabilityImageBuffer,
    SpvCapabilitySampledCubeArray,
    SpvCapabilityImageCubeArray,
    SpvCapabilityImageMSArray,
    SpvCapabilityImageQuery,
    SpvCapabilityImageGatherExtended,
    SpvCapabilityMinLod,
    SpvCapabilitySparseResidency,
    SpvCapabilityTextureSampleWeightedQCOM,
    SpvCapabilityTextureBoxFilterQCOM,
    SpvCapabilityTextureBlockMatchQCOM,
    SpvCapabilityTextureBlockMatch2QCOM,
    SpvCapabilityInt64ImageEXT,
    SpvCapabilityStorageImageMultisample,
    SpvCapabilityStorageImageExtendedFormats,
    SpvCapabilityStorageImageReadWithoutFormat,
    SpvCapabilityStorageImageWriteWithoutFormat,
    SpvCapabilityDerivativeControl,
    SpvCapabilityComputeDerivativeGroupQuadsKHR,
    SpvCapabilityComputeDerivativeGroupLinearKHR,

    /* Subgroups */
    SpvCapabilityGroupNonUniform,
    SpvCapabilityGroupNonUniformVote,
    SpvCapabilityGroupNonUniformArithmetic,
    SpvCapabilityGroupNonUniformBallot,
    SpvCapabilityGroupNonUniformShuffle,
    SpvCapabilityGroupNonUniformShuffleRelative,
    SpvCapabilityGroupNonUniformClustered,
    SpvCapabilityGroupNonUniformQuad,
    SpvCapabilityGroupNonUniformPartitionedEXT,
    SpvCapabilityGroupNonUniformRotateKHR,
    SpvCapabilityQuadControlKHR,
    SpvCapabilitySubgroupBallotKHR,
    SpvCapabilitySubgroupVoteKHR,

    /* For entry points of other stages */
    SpvCapabilityGeometry,
    SpvCapabilityTessellation,
    SpvCapabilityClipDistance,
    SpvCapabilityCullDistance,
    SpvCapabilitySampleRateShading,
    SpvCapabilityInterpolationFunction,
    SpvCapabilityInputAttachment,
    SpvCapabilityDrawParameters,
    SpvCapabilityMultiView,
    SpvCapabilityStorageInputOutput16,
    SpvCapabilityDemoteToHelperInvocation,
};

static const char *const extensions[] = {
    "SPV_ARM_tensors",
    "SPV_EXT_demote_to_helper_invocation",
    "SPV_EXT_descriptor_heap",
    "SPV_EXT_descriptor_indexing",
    "SPV_EXT_float8",
    "SPV_EXT_long_vector",
    "SPV_EXT_physical_storage_buffer",
    "SPV_EXT_replicated_composites",
    "SPV_EXT_shader_64bit_indexing",
    "SPV_EXT_shader_atomic_float16_add",
    "SPV_EXT_shader_atomic_float_add",
    "SPV_EXT_shader_atomic_float_min_max",
    "SPV_EXT_shader_image_int64",
    "SPV_EXT_shader_subgroup_partitioned",
    "SPV_GOOGLE_decorate_string",
    "SPV_GOOGLE_hlsl_functionality1",
    "SPV_GOOGLE_user_type",
    "SPV_KHR_16bit_storage",
    "SPV_KHR_8bit_storage",
    "SPV_KHR_bfloat16",
    "SPV_KHR_bit_instructions",
    "SPV_KHR_compute_shader_derivatives",
    "SPV_KHR_cooperative_matrix",
    "SPV_KHR_device_group",
    "SPV_KHR_expect_assume",
    "SPV_KHR_float_controls",
    "SPV_KHR_float_controls2",
    "SPV_KHR_fma",
    "SPV_KHR_integer_dot_product",
    "SPV_KHR_maximal_reconvergence",
    "SPV_KHR_multiview",
    "SPV_KHR_no_integer_wrap_decoration",
    "SPV_KHR_non_semantic_info",
    "SPV_KHR_physical_storage_buffer",
    "SPV_KHR_quad_control",
    "SPV_KHR_ray_cull_mask",
    "SPV_KHR_ray_query",
    "SPV_KHR_ray_tracing_position_fetch",
    "SPV_KHR_relaxed_extended_instruction",
    "SPV_KHR_shader_ballot",
    "SPV_KHR_shader_clock",
    "SPV_KHR_shader_draw_parameters",
    "SPV_KHR_storage_buffer_storage_class",
    "SPV_KHR_subgroup_rotate",
    "SPV_KHR_subgroup_uniform_control_flow",
    "SPV_KHR_subgroup_vote",
    "SPV_KHR_terminate_invocation",
    "SPV_KHR_untyped_pointers",
    "SPV_KHR_variable_pointers",
    "SPV_KHR_vulkan_memory_model",
    "SPV_KHR_workgroup_memory_explicit_layout",
    "SPV_NV_compute_shader_derivatives",
    "SPV_NV_cooperative_matrix2",
    "SPV_NV_shader_subgroup_partitioned",
    "SPV_NV_tensor_addressing",
    "SPV_QCOM_image_processing",
    "SPV_QCOM_image_processing2",
};

static const SpvExecutionMode modes[] = {
    SpvExecutionModeLocalSize,
    SpvExecutionModeLocalSizeId,
    SpvExecutionModeLocalSizeHint,
    SpvExecutionModeLocalSizeHintId,
    SpvExecutionModeDenormPreserve,
    SpvExecutionModeDenormFlushToZero,
    SpvExecutionModeSignedZeroInfNanPreserve,
    SpvExecutionModeRoundingModeRTE,
    SpvExecutionModeRoundingModeRTZ,
    SpvExecutionModeFPFastMathDefault,
    SpvExecutionModeDerivativeGroupQuadsKHR,
    SpvExecutionModeDerivativeGroupLinearKHR,
    SpvExecutionModeQuadDerivativesKHR,
    SpvExecutionModeRequireFullQuadsKHR,
    SpvExecutionModeSubgroupUniformControlFlowKHR,
    SpvExecutionModeMaximallyReconvergesKHR,
    SpvExecutionModeShader64BitIndexingEXT,
};

static bool is_among(SpvCapability capability, const SpvCapability *list, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (list[i] == capability)
            return true;
    return false;
}

bool front_has_capability(const struct front *f, SpvCapability capability)
{
    return is_among(capability, f->module->capabilities.items, f->module->capabilities.count);
}

void front_declare_capability(struct front *f, SpvCapability capability)
{
    if (!is_among(capability, capabilities, COUNT_OF(capabilities))) {
        f->module->is_foreign = true;
        front_overlook(f, JIT_RULE_CAPABILITY, "the module declares the capability %s (%u), which the device lacks",
                       SpvCapabilityToString(capability), capability);
    } else if (!front_has_capability(f, capability)) {
        JOB_PUSH(f->job, f->module->capabilities) = capability;
    }
}

void front_declare_extension(struct front *f, const char *name)
{
    for (size_t i = 0; i < COUNT_OF(extensions); i++)
        if (strcmp(name, extensions[i]) == 0)
            return;
    f->module->is_foreign = true;
    front_overlook(f, JIT_RULE_EXTENSION, "the module declares the extension %s, which the device lacks",
                   front_printable(f, name));
}

/* Without a foreign capability, any other mode is one of another stage, and means nothing here. */
void front_require_known_mode(struct front *f, SpvExecutionMode mode)
{
    for (size_t i = 0; i < COUNT_OF(modes); i++)
        if (modes[i] == mode)
            return;
    if (f->module->is_foreign)
        front_unsupported(f, "%s (%u) is not supported", SpvExecutionModeToString(mode), mode);
}
