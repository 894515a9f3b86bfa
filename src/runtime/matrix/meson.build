# The routines are compiled once for each CPU level and side, and optimised as those of images are. Vulkan leaves the
# precision of a matrix product open, so here multiplies and adds may fuse.
matrix_copies = {
  'x86': {
    'sse2_8': [],
    'sse2_16': [],
    'avx2_8': avx2_flags + ['-mfma'],
    'avx2_16': avx2_flags + ['-mfma'],
    'avx512_16': avx512_flags + ['-mfma'],
  },
  'aarch64': {'neon_8': [], 'neon_16': []},
}
matrix_libs = []
foreach name, flags : matrix_copies[isa]
  matrix_libs += static_library(
    'matrix_' + name,
    'any_size.c',
    'routines.c',
    c_args: flags + vector_flags + ['-DMATRIX_ROUTINES=matrix_' + name, '-DMATRIX_SIDE=' + name.split('_')[1], '-ffp-contract=fast', '-g1'],
    dependencies: util,
    override_options: vector_options,
  )
endforeach

matrix_lib = static_library('matrix', 'levels_' + isa + '.c', link_whole: matrix_libs, dependencies: util)
matrix_runtime = declare_dependency(link_with: matrix_lib)
