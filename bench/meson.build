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

openmp = dependency('openmp', required: false)
if openmp.found() and not meson.is_cross_build()
  shared_module(
    'twins',
    ['twins/pictures.c', 'twins/signals.c', 'twins/simulations.c', 'twins/sorting.c', 'twins/tensors.c'],
    c_args: cc.get_supported_arguments('-march=native', '-mprefer-vector-width=512', '-ffast-math', '-ffp-contract=fast'),
    include_directories: includes,
    dependencies: [libm, openmp],
    override_options: ['optimization=3', 'b_sanitize=none'],
  )
endif

if openmp.found() and embree.found() and is_variable('example')
  executable('ray-scenes', 'rays/main.c', 'rays/scene.c', embed_shader.process('rays/closest.comp'), dependencies: [embree, example, libm, openmp])
endif
