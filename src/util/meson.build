format_table = custom_target(
  'format_table',
  input: ['format_table.py', vulkan_registry],
  output: ['format_table.h', 'format_table.c'],
  command: [python, '@INPUT@', '@OUTPUT@'],
)

# Only the header is used.
xxhash = dependency('libxxhash').partial_dependency(compile_args: true, includes: true)

util_sources = files('arena.c', 'build_id.c', 'cpu_' + isa + '.c', 'hash.c', 'log.c', 'race_detector.c', 'settings.c')
util_lib = static_library('util', util_sources, format_table, include_directories: includes, dependencies: xxhash)
util = declare_dependency(
  link_with: util_lib,
  sources: format_table[0],
  include_directories: includes,
  dependencies: [libm, threads],
)
