offered_names = custom_target(
  'offered_names',
  input: [vulkan_registry, '../../src/icd/offered.txt', '../../include/tuff/vulkan.h'],
  output: 'offered_names.h',
  command: [python, '-B', files('offered_names.py'), meson.project_source_root() / 'src/icd/generate', '@INPUT@', '@OUTPUT@'],
  depend_files: '../../src/icd/generate/registry.py',
)

harness_dependencies = [util, cmocka, vulkan_loader]
harness_lib = static_library(
  'harness',
  ['constant_kernel.c', 'folder.c', 'harness.c', 'harness_objects.c', 'launch.c', offered_names],
  c_args: '-DGLSLANG="@0@"'.format(glslang.full_path()),
  dependencies: harness_dependencies,
)
api_harness = declare_dependency(link_with: harness_lib, include_directories: '.', dependencies: harness_dependencies)

# No test reads or fills the user's disk cache.
api_env = {'VK_DRIVER_FILES': icd_manifest, 'VK_ICD_FILENAMES': icd_manifest, 'TUFF_CACHE': '0'}

api_tests = [
  'binaries',
  'cgroups',
  'client_habits',
  'descriptor_memory',
  'descriptors',
  'device',
  'disk_cache',
  'dispatch',
  'generated',
  'guest',
  'launches',
  'memory',
  'out_of_memory',
  'pipelines',
  'queries',
  'scheduler',
  'settings',
  'sparse',
  'sync',
  'timeout',
  'transfer',
]
foreach name : api_tests
  program = executable(name, name + '.c', offered_names, dependencies: [api_harness, runtime])
  test('api-' + name, program, env: api_env, depends: icd_library, suite: 'api', timeout: 300)
endforeach

describe = executable('describe', 'describe.c', offered_names, dependencies: [api_harness, jit], link_language: 'cpp', link_args: '-Wl,--gc-sections')
docs = [describe, meson.project_source_root() / 'docs']
run_target('docs', command: [python, files('docs.py'), 'write', docs], env: api_env, depends: icd_library)
# The docs name the CPU levels of x86-64.
if host_machine.cpu_family() == 'x86_64'
  test('docs-are-current', python, args: [files('docs.py'), 'check', docs], env: api_env, depends: icd_library, suite: 'api')
endif

# An application under ThreadSanitizer, on the driver as it is shipped.
if get_option('b_sanitize') == 'none' and cc.run('int main(void) { return 0; }', args: '-fsanitize=thread', name: 'ThreadSanitizer works').returncode() == 0
  program = executable('transfer-tsan', 'transfer.c', c_args: '-fsanitize=thread', link_args: '-fsanitize=thread', dependencies: api_harness)
  test('api-transfer-tsan', program, env: api_env + {'TUFF_THREADS': '3'}, depends: icd_library, suite: 'api', timeout: 300)
endif

readelf = find_program('readelf', 'llvm-readelf', required: false)
if readelf.found()
  test('api-library', python, args: [files('library.py'), readelf.full_path(), icd_library], suite: 'api')
endif

binding_bench = executable('binding-bench', '../../bench/binding.c', dependencies: api_harness)
run_target('bench-binding', command: binding_bench, env: api_env, depends: icd_library)
