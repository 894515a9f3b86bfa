/* Transforms a file of complex numbers with VkFFT, and prints the best time in milliseconds.
 *
 * usage: vkfft INPUT OUTPUT float|double X [Y [Z]] */
#define VKFFT_BACKEND 0 /* Vulkan */
#include <vkFFT.h>

#include "bench/runner/gpu.h"

enum { FIRST_SIZE = 4, RUNS = 4 };

static void require_success(VkFFTResult result)
{
    if (result != VKFFT_SUCCESS)
        die("%s", getVkFFTErrorString(result));
}

int main(int argc, char **argv)
{
    if (argc <= FIRST_SIZE || argc > FIRST_SIZE + 3)
        die("usage: vkfft INPUT OUTPUT float|double X [Y [Z]]");
    size_t size;
    void *signal = file_read(argv[1], &size);
    struct gpu gpu = gpu_open();
    struct mapped_buffer buffer = gpu_buffer(&gpu, size);
    uint64_t buffer_size = size;
    VkFFTConfiguration configuration = {
        .FFTdim = argc - FIRST_SIZE,
        .doublePrecision = strcmp(argv[3], "double") == 0,
        .physicalDevice = &gpu.physical,
        .device = &gpu.device,
        .queue = &gpu.queue,
        .commandPool = &gpu.pool,
        .fence = &gpu.fence,
        .buffer = &buffer.handle,
        .bufferSize = &buffer_size,
        .makeForwardPlanOnly = true,
    };
    for (int i = FIRST_SIZE; i < argc; i++)
        configuration.size[i - FIRST_SIZE] = strtoul(argv[i], NULL, 10);
    static VkFFTApplication application;
    require_success(initializeVkFFT(&application, configuration));
    gpu_begin(&gpu);
    require_success(VkFFTAppend(&application, -1, &(VkFFTLaunchParams){.commandBuffer = &gpu.commands}));
    gpu_end(&gpu);

    double best = INFINITY;
    for (int run = 0; run < RUNS; run++) {
        memcpy(buffer.data, signal, size);
        best = fmin(best, gpu_submit(&gpu));
    }
    file_write(argv[2], buffer.data, size);
    printf("%f\n", best);
    deleteVkFFT(&application);
    free(signal);
    return 0;
}
