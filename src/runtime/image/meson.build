# Vector routines are written for the optimiser to fold, so they are optimised even in a debug build. Under a sanitizer
# that would take minutes. The fuzzers and the tests of threads do not reach them at all.
vector_flags = []
vector_options = ['optimization=2']
if fuzzing or get_option('b_sanitize') == 'thread'
  vector_flags = ['-DSIMD_FREE_INLINING', '-fno-sanitize=all']
  vector_options = ['optimization=0']
elif get_option('b_sanitize') != 'none'
  vector_flags = ['-DSIMD_FREE_INLINING']
  vector_options = ['optimization=1']
endif

# They are compiled once for each CPU level of util/cpu.h.
avx2_flags = ['-mavx2', '-mf16c', '-mbmi', '-mbmi2']
avx512_flags = avx2_flags + ['-mavx512f', '-mavx512bw', '-mavx512dq', '-mavx512vl']
image_copies = {
  'x86': {'sse2': [], 'sse4': ['-msse4.2'], 'avx2': avx2_flags, 'avx512': avx512_flags},
  'aarch64': {'neon': []},
}
image_vector_libs = []
foreach level, flags : image_copies[isa]
  # All levels have the same source, so one of them is instrumented.
  if get_option('b_sanitize') != 'none' and level != 'avx2'
    flags += '-fno-sanitize=all'
  endif
  image_vector_libs += static_library(
    'image_' + level,
    'vector.c',
    c_args: flags + vector_flags + ['-DVECTOR_ROUTINE=image_routine_' + level, '-g0'],
    dependencies: util,
    override_options: vector_options,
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
  'process.c',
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
