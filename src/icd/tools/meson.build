icd_sources += files('attach.c', 'hooks.c')

# For `tuff run --like`. The command makes a copy of its own.
like_inputs = [files('../physical/like_tables.py'), vulkan_registry, files('../offered.txt', '../../../include/tuff/vulkan.h')]
like_modules = files('../generate/generate.py', '../generate/registry.py')
icd_sources += files('../physical/like.c', '../physical/like_shaders.c')
icd_sources += custom_target(
  'icd_like_tables',
  input: like_inputs,
  output: 'like_tables.h',
  command: [python, '-B', '@INPUT@', '@OUTPUT@'],
  depend_files: like_modules,
)
