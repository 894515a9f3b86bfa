check_support = static_library('check_support', 'support.c', link_with: image_support, dependencies: api_harness)

check_run = executable('check-run', 'run.c', link_with: check_support, dependencies: api_harness)
test(
  'check-corpus',
  python,
  args: ['-B', files('corpus.py'), check_run, '--glslang', glslang.full_path()],
  env: api_env,
  depends: icd_library,
  suite: 'check',
  timeout: 900,
)

foreach name : ['reports', 'leniency']
  program = executable('test_' + name, 'test_@0@.c'.format(name), link_with: check_support, dependencies: api_harness)
  test('check-' + name, program, env: api_env, depends: icd_library, suite: 'check', timeout: 300)
endforeach

order = executable('test_order', 'test_order.c', dependencies: [tools, jit, cmocka], link_language: 'cpp', link_args: '-Wl,--gc-sections')
test('check-order', order, suite: 'check')
