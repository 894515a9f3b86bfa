format_table = custom_target(
  'format_table',
  input: ['format_table.py', vulkan_registry],
  output: ['format_table.h', 'format_table.c'],
  command: [python, '@INPUT@', '@OUTPUT@'],
)

util_lib = static_library('util', files('arena.c', 'log.c'), format_table, include_directories: includes)
util = declare_dependency(
  link_with: util_lib,
  sources: format_table[0],
  include_directories: includes,
  dependencies: [libm, threads],
)
