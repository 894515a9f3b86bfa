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

# No test reads or fills the user's disk cache, and a fault of the compiler's fails the test that meets it.
api_env = {'VK_DRIVER_FILES': icd_manifest, 'VK_ICD_FILENAMES': icd_manifest, 'TUFF_CACHE': '0', 'TUFF_VERIFY': 'strict'}
# Left to itself, the driver would compile none of the small shaders of a test.
api_env += {'TUFF_TIER': 'compiled'}
reference_env = api_env + {'TUFF_TIER': 'reference'}
auto_env = api_env + {'TUFF_TIER': 'auto'}

api_tests = [
  'binaries',
  'cgroups',
  'client_habits',
  'compat',
  'confinement',
  'descriptor_memory',
  'descriptors',
  'device',
  'disk_cache',
  'dispatch',
  'generated',
  'guest',
  'launches',
  'memory',
  'memory_kinds',
  'out_of_memory',
  'pipelines',
  'progress',
  'queries',
  'scheduler',
  'settings',
  'soak',
  'sparse',
  'sums',
  'sync',
  'sync_files',
  'tensors',
  'thread_locals',
  'threads',
  'tiers',
  'timeout',
  'trace',
  'transfer',
]
foreach name : api_tests
  traces = name in ['tiers', 'trace'] ? declare_dependency(sources: 'trace_file.c', dependencies: dependency('json-c')) : []
  program = executable(name, name + '.c', offered_names, dependencies: [api_harness, runtime, traces])
  test('api-' + name, program, env: api_env, depends: icd_library, suite: 'api', timeout: 300)
  if name in ['descriptors', 'descriptor_memory', 'disk_cache', 'dispatch', 'generated', 'memory_kinds', 'pipelines', 'tensors']
    test('reference-api-' + name, program, env: reference_env, depends: icd_library, suite: 'reference', timeout: 300)
  endif
  if name in ['binaries', 'guest', 'out_of_memory', 'pipelines', 'soak', 'threads', 'timeout']
    test('auto-api-' + name, program, env: auto_env, depends: icd_library, suite: 'api', timeout: 300)
  endif
endforeach

ray_scene = static_library('ray_scene', 'ray_scene.c', dependencies: api_harness)
foreach name : embree.found() ? ['rays', 'rays_oracle'] : ['rays']
  program = executable(name, name + '.c', link_with: ray_scene, dependencies: [api_harness, name == 'rays' ? [] : embree])
  foreach level : name == 'rays' ? cpu_levels : [cpu_levels[-1]]
    test('api-@0@-@1@'.format(name, level), program, env: api_env + {'TUFF_CPU': level}, depends: icd_library, suite: 'api', timeout: 300)
  endforeach
  test('reference-api-' + name, program, env: reference_env, depends: icd_library, suite: 'reference', timeout: 300)
endforeach

describe = executable('describe', 'describe.c', offered_names, dependencies: [api_harness, jit], link_language: 'cpp', link_args: '-Wl,--gc-sections')
docs = [describe, meson.project_source_root() / 'docs']
run_target('docs', command: [python, files('docs.py'), 'write', docs], env: api_env, depends: icd_library)
# The docs name the CPU levels of x86-64.
if isa == 'x86'
  test('docs-are-current', python, args: [files('docs.py'), 'check', docs], env: api_env, depends: icd_library, suite: 'api')
endif

# Applications under checkers, on the driver as it is shipped.
if get_option('b_sanitize') == 'none'
  checked_env = auto_env + {'TUFF_THREADS': '3', 'VK_LOADER_DISABLE_DYNAMIC_LIBRARY_UNLOADING': '0'}
  foreach checker, names : {'thread': ['threads', 'transfer'], 'address': ['threads']}
    flag = '-fsanitize=' + checker
    probe = cc.run('int main(void) { return 0; }', args: flag, name: flag + ' works')
    foreach name : probe.compiled() and probe.returncode() == 0 ? names : []
      program = executable(name + '-' + checker, name + '.c', c_args: flag, link_args: flag, dependencies: api_harness)
      test('api-@0@-under-@1@-sanitizer'.format(name, checker), program, env: checked_env, depends: icd_library, suite: 'api', timeout: 300)
    endforeach
  endforeach

  sparse_few = executable('sparse-few', 'sparse.c', c_args: '-DFEW', dependencies: [api_harness, runtime])
  if find_program('valgrind', required: false).found() and not meson.is_cross_build()
    program = executable('threads-few', 'threads.c', c_args: '-DFEW', dependencies: api_harness)
    test('api-threads-under-valgrind', find_program('valgrind.sh'), args: program, env: checked_env, depends: icd_library, suite: 'api', timeout: 600)
    test('api-sparse-under-valgrind', find_program('valgrind.sh'), args: sparse_few, env: checked_env, depends: icd_library, suite: 'api', timeout: 600)
  endif
endif

neighbours = executable(
  'neighbours',
  'neighbours.c',
  c_args: '-DLLVM_FOLDER="@0@"'.format(llvm_libdir),
  dependencies: [api_harness, cc.find_library('dl', required: false)],
)
test('api-neighbours', neighbours, env: api_env, depends: icd_library, suite: 'api', timeout: 300)

readelf = find_program('readelf', 'llvm-readelf', required: false)
if readelf.found()
  test('api-library', python, args: [files('library.py'), readelf.full_path(), icd_library], suite: 'api')
endif

binding_bench = executable('binding-bench', '../../bench/binding.c', dependencies: api_harness)
run_target('bench-binding', command: binding_bench, env: api_env, depends: icd_library)
