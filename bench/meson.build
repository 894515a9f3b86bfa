if vulkan_loader.found()
  bench_runner = executable(
    'runner',
    ['runner/gpu.c', 'runner/main.c', 'runner/plan.c', 'runner/texture.c'],
    include_directories: includes,
    dependencies: [libm, vulkan_loader],
  )
endif

shared_module('cpu_clock', 'cpu_clock.c', dependencies: cc.find_library('dl', required: false), c_args: '-fvisibility=default')

executable('handoff', 'handoff.c', dependencies: util)

executable('compile', 'compile.c', dependencies: jit, link_language: 'cpp')
