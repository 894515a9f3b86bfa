/* Tuff beside another LLVM in the process. LAVAPIPE may name the manifest of a lavapipe with Vulkan 1.4. */
#include <dlfcn.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>

#include "constant_kernel.h"

static void an_llvm_that_was_there_first_and_has_other_options_is_left_alone(void **state)
{
    glob_t found;
    if (glob(LLVM_FOLDER "/libLLVM*.so*", 0, NULL, &found) != 0)
        skip();
    void *llvm = dlopen(found.gl_pathv[0], RTLD_NOW | RTLD_GLOBAL);
    globfree(&found);
    assert_non_null(llvm);
    void (*parse_options)(int, const char *const *, const char *) = dlsym(llvm, "LLVMParseCommandLineOptions");
    void *(*first_target)(void) = dlsym(llvm, "LLVMGetFirstTarget");
    /* A compiler that shared these options would give no code. */
    parse_options(2, (const char *[]){"neighbour", "-stop-before=finalize-isel"}, NULL);

    gpu_setup_unvalidated(NULL);
    constant_kernel_use(1, NULL);
    gpu_teardown(NULL);
    assert_null(first_target());
}

static void lavapipe_and_tuff_compile_and_run_in_turn(void **state)
{
    const char *manifest = getenv("LAVAPIPE");
    if (!manifest) {
        skip();
        return;
    }
    gpu_setup_unvalidated(NULL);
    struct gpu drivers[2] = {gpu};
    setenv("VK_DRIVER_FILES", manifest, 1);
    gpu_setup_unvalidated(NULL);
    drivers[1] = gpu;
    for (uint32_t round = 0; round < 6; round++) {
        VkPhysicalDeviceProperties properties;
        gpu = drivers[round % 2];
        vkGetPhysicalDeviceProperties(gpu.physical, &properties);
        assert_memory_equal(properties.deviceName, round % 2 ? "llvm" : "Tuff", 4);
        constant_kernel_use(round, NULL);
    }
    /* The harness can't tell whose objects are whose, so the devices stay until the process ends. */
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_llvm_that_was_there_first_and_has_other_options_is_left_alone),
        cmocka_unit_test(lavapipe_and_tuff_compile_and_run_in_turn),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
