if vulkan_loader.found()
  bench_runner = executable(
    'runner',
    ['runner/gpu.c', 'runner/main.c', 'runner/plan.c', 'runner/texture.c'],
    include_directories: includes,
    dependencies: [libm, vulkan_loader],
  )
endif
