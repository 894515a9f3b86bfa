/* The build links the validator in, or leaves it to be loaded here when check mode first needs it, so that the driver
 * depends on no C++ library either way. */
#include "tools/check/validator.h"

#include <stdatomic.h>
#include <stdio.h>

#include "runtime/thread.h"
#include "util/log.h"
#include "util/macros.h"

#ifdef VALIDATOR_HEADER
#include <dlfcn.h>
#include <spirv-tools/libspirv.h>

#define FUNCTIONS(X)                                     \
    X(spvContextCreate)                                  \
    X(spvContextDestroy)                                 \
    X(spvDiagnosticDestroy)                              \
    X(spvValidateWithOptions)                            \
    X(spvValidatorOptionsCreate)                         \
    X(spvValidatorOptionsDestroy)                        \
    X(spvValidatorOptionsSetAllowLocalSizeId)            \
    X(spvValidatorOptionsSetAllowOffsetTextureOperand)   \
    X(spvValidatorOptionsSetAllowVulkan32BitBitwise)     \
    X(spvValidatorOptionsSetRelaxBlockLayout)            \
    X(spvValidatorOptionsSetScalarBlockLayout)           \
    X(spvValidatorOptionsSetUniformBufferStandardLayout) \
    X(spvValidatorOptionsSetWorkgroupScalarBlockLayout)

/* NOLINTBEGIN(bugprone-macro-parentheses): the names are declared here. */
static struct {
#define X(name) typeof(name) *name;
    FUNCTIONS(X)
#undef X
    bool is_there;
} tools;
/* NOLINTEND(bugprone-macro-parentheses) */

static void find_tools(void)
{
    tools.is_there = true;
#ifdef VALIDATOR_STATIC
#define X(name) tools.name = name;
#else
    void *library = dlopen(VALIDATOR_FOLDER "/libSPIRV-Tools-shared.so", RTLD_NOW | RTLD_LOCAL);
    library = library ? library : dlopen("libSPIRV-Tools-shared.so", RTLD_NOW | RTLD_LOCAL);
#define X(name) tools.is_there &= library && (tools.name = (typeof(tools.name))dlsym(library, #name));
#endif
    FUNCTIONS(X)
#undef X
    if (!tools.is_there)
        log_line(
            "check: SPIR-V is not validated: libSPIRV-Tools-shared.so is missing or too old; see docs/checking.md");
}

struct validation {
    const struct validator_rules *rules;
    const struct jit_request *request;
    spv_diagnostic diagnostic;
};

/* A module's own version counts too: a program that asks for an old Vulkan is the validation layer's business. */
static spv_target_env environment_of(const struct validation *validation)
{
    static const spv_target_env by_vulkan[] = {SPV_ENV_VULKAN_1_0, SPV_ENV_VULKAN_1_1, SPV_ENV_VULKAN_1_2,
                                               SPV_ENV_VULKAN_1_3, SPV_ENV_VULKAN_1_4};
    static const uint8_t first_vulkan[] = {0, 1, 1, 1, 2, 2, 3}; /* by SPIR-V's minor version */
    const struct jit_request *request = validation->request;
    uint32_t spirv = request->word_count > 1 ? (request->words[1] >> 8) & 0xff : 0;
    uint32_t vulkan = MAX(validation->rules->vulkan_minor, first_vulkan[MIN(spirv, COUNT_OF(first_vulkan) - 1)]);
    return by_vulkan[MIN(vulkan, COUNT_OF(by_vulkan) - 1)];
}

static void *validate(void *argument)
{
    struct validation *validation = argument;
    const struct validator_rules *rules = validation->rules;
    spv_context context = tools.spvContextCreate(environment_of(validation));
    spv_validator_options options = tools.spvValidatorOptionsCreate();
    tools.spvValidatorOptionsSetRelaxBlockLayout(options, true);
    tools.spvValidatorOptionsSetUniformBufferStandardLayout(options, rules->uniform_buffer_standard_layout);
    tools.spvValidatorOptionsSetScalarBlockLayout(options, rules->scalar_block_layout);
    tools.spvValidatorOptionsSetWorkgroupScalarBlockLayout(options, rules->workgroup_scalar_block_layout);
    tools.spvValidatorOptionsSetAllowLocalSizeId(options, rules->local_size_id);
    tools.spvValidatorOptionsSetAllowOffsetTextureOperand(options, rules->offset_texture_operand);
    tools.spvValidatorOptionsSetAllowVulkan32BitBitwise(options, rules->narrow_and_wide_bitwise);
    spv_const_binary_t binary = {validation->request->words, validation->request->word_count};
    tools.spvValidateWithOptions(context, options, &binary, &validation->diagnostic);
    tools.spvValidatorOptionsDestroy(options);
    tools.spvContextDestroy(context);
    return NULL;
}

bool validator_accepts(const struct validator_rules *rules, const struct jit_request *request, char *message,
                       size_t size, size_t *instruction)
{
    enum { STACK = 64 << 20 }; /* it recurses, and the caller's stack may be small */
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, find_tools);
    struct validation validation = {rules, request};
    pthread_t thread;
    if (!tools.is_there || !thread_start(&thread, "tuff-validator", STACK, validate, &validation))
        return true;
    pthread_join(thread, NULL);
    if (!validation.diagnostic)
        return true;
    (void)snprintf(message, size, "%s", validation.diagnostic->error);
    *instruction = validation.diagnostic->position.index;
    tools.spvDiagnosticDestroy(validation.diagnostic);
    return false;
}

#else

bool validator_accepts(const struct validator_rules *rules, const struct jit_request *request, char *message,
                       size_t size, size_t *instruction)
{
    static atomic_bool said;
    if (!atomic_exchange(&said, true))
        log_line("check: SPIR-V is not validated: this driver was built without SPIRV-Tools; see docs/checking.md");
    return true;
}

#endif
