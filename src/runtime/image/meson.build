# The vector routines are compiled once for each CPU level of util/cpu.h. They are optimised in every kind of build,
# since they are written for the optimiser to fold.
avx2_flags = ['-mavx2', '-mf16c', '-mbmi', '-mbmi2']
avx512_flags = avx2_flags + ['-mavx512f', '-mavx512bw', '-mavx512dq', '-mavx512vl']
image_copies = {
  'x86': {'sse4': ['-msse4.2'], 'avx2': avx2_flags, 'avx512': avx512_flags},
  'aarch64': {'neon': []},
}
image_vector_libs = []
foreach level, flags : image_copies[isa]
  # Instrumenting one level takes minutes, and all have the same source. No fuzzer reaches them.
  if fuzzing or get_option('b_sanitize') == 'thread' or (get_option('b_sanitize') != 'none' and level != 'avx2')
    flags += '-fno-sanitize=all'
  endif
  image_vector_libs += static_library(
    'image_' + level,
    'vector.c',
    c_args: flags + ['-DVECTOR_ROUTINE=image_routine_' + level, '-g0'],
    dependencies: util,
    override_options: ['optimization=2'],
  )
endforeach

image_lib = static_library(
  'image',
  'bc.c',
  'blit.c',
  'bptc.c',
  'cube.c',
  'filter.c',
  'layout.c',
  'routine.c',
  'routine_' + isa + '.c',
  'sample.c',
  'texel.c',
  'transfer.c',
  'ycbcr.c',
  link_whole: image_vector_libs,
  dependencies: util,
)
image_runtime = declare_dependency(link_with: image_lib, dependencies: util)
