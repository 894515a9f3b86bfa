# scripts/clients runs the clients. The build supplies the layer that they run under, and checks the checkers.
witness = shared_module(
  'witness',
  'witness.c',
  include_directories: includes,
  dependencies: [threads, vulkan_loader.partial_dependency(compile_args: true)],
)
shared_module('fixed_seed', 'fixed_seed.c', override_options: ['b_sanitize=none'])
configure_file(input: 'witness.json', output: 'witness.json', copy: true)

test(
  'witness-and-bench-runner',
  python,
  args: [files('test_checkers.py'), bench_runner, witness, glslang.full_path()],
  env: {'VK_DRIVER_FILES': meson.project_build_root() / 'tuff_icd.json'},
  suite: 'clients',
)
test('judging-suites', python, args: ['-B', files('test_suite.py')], suite: 'clients')
