compiler_support = static_library('compiler-support', 'support.c', link_with: front_support, dependencies: [jit, cmocka])
foreach name : ['builder', 'passes', 'kernels', 'claims', 'large', 'llvm', 'pointers', 'waits'] + (isa == 'x86' ? ['code_x86'] : [])
  program = executable(
    'compiler-' + name,
    'test_@0@.c'.format(name),
    c_args: '-DREADELF="@0@"'.format(find_program('readelf').full_path()),
    link_with: compiler_support,
    link_language: 'cpp',
    link_args: name == 'llvm' ? '-Wl,--wrap=arena_alloc' : [],
    dependencies: [jit, cmocka],
  )
  test('compiler-' + name, program, suite: 'compiler', timeout: 600)
endforeach

# The driver's own objects, with one pass replaced.
faulty_driver = shared_module(
  'faulty_driver',
  'faulty_pass.c',
  objects: icd_library.extract_all_objects(recursive: false),
  dependencies: icd_dependencies,
  link_language: 'cpp',
  link_args: icd_link_args + ['-Wl,--wrap=pass_fuse'],
)
configure_file(
  input: '../../icd.json.in',
  output: 'faulty_driver.json',
  configuration: {'library_path': './libfaulty_driver.so', 'api_version': api_version},
)
faulty_manifest = meson.current_build_dir() / 'faulty_driver.json'
test(
  'compiler-faults',
  executable('compiler-faults', 'test_faults.c', dependencies: api_harness),
  env: api_env + {'VK_DRIVER_FILES': faulty_manifest, 'VK_ICD_FILENAMES': faulty_manifest},
  depends: faulty_driver,
  suite: 'compiler',
  timeout: 120,
)
