jit_sources += files(
  'access.c',
  'arithmetic.c',
  'backend.c',
  'calls.c',
  'claims.c',
  'control.c',
  'functions.c',
  'headroom.c',
  'isa_' + isa + '.c',
  'irregular.c',
  'kernel.c',
  'lanes.c',
  'lines.c',
  'prefetch.c',
  'schedule.c',
  'shuffle.c',
  'size.c',
  'subgroup.c',
  'values.c',
  'wide_store.c',
)

# Meson's own LLVM dependency would bring LLVM's shared system libraries along.
llvm_config = find_program('llvm-config-22', 'llvm-config', version: '>= 22')
llvm_names = run_command(llvm_config, '--link-static', '--libfiles', isa + 'codegen', 'passes', check: true)
llvm_includes = run_command(llvm_config, '--includedir', check: true).stdout().strip()
llvm_libdir = run_command(llvm_config, '--libdir', check: true).stdout().strip()
jit_dependencies += declare_dependency(
  compile_args: ['-isystem', llvm_includes],
  link_args: llvm_names.stdout().split() + ['-static-libstdc++', '-static-libgcc', '-Wl,--gc-sections'],
  dependencies: [
    cc.find_library('z', static: true, dirs: llvm_libdir),
    cc.find_library('zstd', static: true, dirs: llvm_libdir),
    cc.find_library('dl', required: false),
  ],
)
