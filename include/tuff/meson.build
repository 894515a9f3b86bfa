# The lists for `tuff run --like`, which both the command and the driver include.
icd = '../../src/icd'
like_tables = custom_target(
  'like_tables',
  input: [icd / 'physical/like_tables.py', vulkan_registry, icd / 'offered.txt', 'vulkan.h'],
  output: 'like_tables.h',
  command: [python, '-B', '@INPUT@', '@OUTPUT@'],
  depend_files: [icd / 'generate/generate.py', icd / 'generate/registry.py'],
)
