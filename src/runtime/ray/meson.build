# Tracing is compiled once for each CPU level that gains by it, and optimised as the routines of images are.
trace_copies = {'x86': {'sse2': [], 'avx2': avx2_flags}, 'aarch64': {'neon': []}}
trace_libs = []
foreach level, flags : trace_copies[isa]
  trace_libs += static_library(
    'trace_' + level,
    'trace.c',
    c_args: flags + ['-DTRACE_ROUTINE=trace_' + level],
    dependencies: util,
    override_options: vector_options,
  )
endforeach

ray_sources = files('build.c', 'directory.c', 'geometry.c', 'refit.c', 'serial.c', 'split.c', 'trace_' + isa + '.c')
