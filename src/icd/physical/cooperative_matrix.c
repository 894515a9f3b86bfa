/* The sizes and types of cooperative matrices that can be multiplied. */
#include "icd/instance.h"
#include "tuff/abi_matrix.h"

#define COMPONENT(name) VK_COMPONENT_TYPE_##name

static const struct product {
    VkComponentTypeKHR a, b, sum;
    bool saturates;
} products[] = {
    {COMPONENT(FLOAT16_KHR), COMPONENT(FLOAT16_KHR), COMPONENT(FLOAT32_KHR)},
    {COMPONENT(FLOAT16_KHR), COMPONENT(FLOAT16_KHR), COMPONENT(FLOAT16_KHR)},
    {COMPONENT(FLOAT32_KHR), COMPONENT(FLOAT32_KHR), COMPONENT(FLOAT32_KHR)},
    {COMPONENT(BFLOAT16_KHR), COMPONENT(BFLOAT16_KHR), COMPONENT(FLOAT32_KHR)},
    {COMPONENT(FLOAT8_E4M3_EXT), COMPONENT(FLOAT8_E4M3_EXT), COMPONENT(FLOAT32_KHR)},
    {COMPONENT(FLOAT8_E5M2_EXT), COMPONENT(FLOAT8_E5M2_EXT), COMPONENT(FLOAT32_KHR)},
    {COMPONENT(SINT8_KHR), COMPONENT(SINT8_KHR), COMPONENT(SINT32_KHR)},
    {COMPONENT(UINT8_KHR), COMPONENT(UINT8_KHR), COMPONENT(UINT32_KHR)},
    {COMPONENT(UINT8_KHR), COMPONENT(SINT8_KHR), COMPONENT(SINT32_KHR)},
    {COMPONENT(SINT8_KHR), COMPONENT(UINT8_KHR), COMPONENT(SINT32_KHR)},
    {COMPONENT(SINT8_KHR), COMPONENT(SINT8_KHR), COMPONENT(SINT32_KHR), true},
    {COMPONENT(UINT8_KHR), COMPONENT(UINT8_KHR), COMPONENT(UINT32_KHR), true},
    {COMPONENT(UINT8_KHR), COMPONENT(SINT8_KHR), COMPONENT(SINT32_KHR), true},
    {COMPONENT(SINT8_KHR), COMPONENT(UINT8_KHR), COMPONENT(SINT32_KHR), true},
};

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetPhysicalDeviceCooperativeMatrixPropertiesKHR(
    VkPhysicalDevice physical, uint32_t *count, VkCooperativeMatrixPropertiesKHR *out)
{
    /* Programs take the first size, and some assume that it has no more rows than a subgroup has invocations. */
    bool large_first = physical_device_from(physical)->options.subgroup_size >= TUFF_MATRIX_LARGE_SIDE;
    VkResult result = enumeration_clamp(count, out, 2 * COUNT_OF(products));
    for (uint32_t i = 0; out && i < *count; i++) {
        const struct product *product = &products[i % COUNT_OF(products)];
        uint32_t side = (i < COUNT_OF(products)) == large_first ? TUFF_MATRIX_LARGE_SIDE : TUFF_MATRIX_SMALL_SIDE;
        out[i].MSize = out[i].NSize = out[i].KSize = side;
        out[i].AType = product->a;
        out[i].BType = product->b;
        out[i].CType = out[i].ResultType = product->sum;
        out[i].saturatingAccumulation = product->saturates;
        out[i].scope = VK_SCOPE_SUBGROUP_KHR;
    }
    return result;
}

/* Each product is listed for a subgroup, and then for workgroups of several sizes. */
VKAPI_ATTR VkResult VKAPI_CALL tuff_GetPhysicalDeviceCooperativeMatrixFlexibleDimensionsPropertiesNV(
    VkPhysicalDevice physical, uint32_t *count, VkCooperativeMatrixFlexibleDimensionsPropertiesNV *out)
{
    static const uint32_t invocations[] = {0, 32, 64, 128, TUFF_MATRIX_MAX_INVOCATIONS};
    VkResult result = enumeration_clamp(count, out, COUNT_OF(invocations) * COUNT_OF(products));
    for (uint32_t i = 0; out && i < *count; i++) {
        const struct product *product = &products[i % COUNT_OF(products)];
        out[i].MGranularity = out[i].NGranularity = out[i].KGranularity = TUFF_MATRIX_LARGE_SIDE;
        out[i].AType = product->a;
        out[i].BType = product->b;
        out[i].CType = out[i].ResultType = product->sum;
        out[i].saturatingAccumulation = product->saturates;
        out[i].workgroupInvocations = invocations[i / COUNT_OF(products)];
        out[i].scope = out[i].workgroupInvocations ? VK_SCOPE_WORKGROUP_KHR : VK_SCOPE_SUBGROUP_KHR;
    }
    return result;
}
