feature_chain = custom_target(
  'feature_chain',
  input: [vulkan_registry, '../../src/icd/offered.txt', '../../include/tuff/vulkan.h'],
  output: 'feature_chain.h',
  command: [python, '-B', files('feature_chain.py'), meson.project_source_root() / 'src/icd/generate', '@INPUT@', '@OUTPUT@'],
  depend_files: '../../src/icd/generate/registry.py',
)

harness_dependencies = [util, cmocka, vulkan_loader]
harness_lib = static_library(
  'harness',
  ['harness.c', 'harness_objects.c', feature_chain],
  c_args: '-DGLSLANG="@0@"'.format(glslang.full_path()),
  dependencies: harness_dependencies,
)
api_harness = declare_dependency(link_with: harness_lib, include_directories: '.', dependencies: harness_dependencies)

# No test reads or fills the user's disk cache.
api_env = {'VK_DRIVER_FILES': icd_manifest, 'VK_ICD_FILENAMES': icd_manifest, 'TUFF_CACHE': '0'}

foreach name : ['client_habits']
  program = executable(name, name + '.c', dependencies: api_harness)
  test('api-' + name, program, env: api_env, depends: icd_library, suite: 'api', timeout: 300)
endforeach
