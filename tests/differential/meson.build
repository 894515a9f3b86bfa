differential_case = executable('differential-case', 'case.c', dependencies: api_harness)

test(
  'differential-quick',
  python,
  args: ['-B', files('fuzz.py'), differential_case, '--glslang', glslang.full_path(), '--count', '60', '--reduce', '0'],
  env: api_env,
  depends: icd_library,
  suite: 'differential',
  timeout: 1200,
)
test(
  'differential-tools',
  python,
  args: ['-B', files('test_fuzz.py'), differential_case],
  env: api_env,
  depends: icd_library,
  suite: 'differential',
  timeout: 300,
)
