litter = custom_target(
  'litter',
  input: 'litter.comp',
  output: 'litter.inc',
  command: [glslang, '--quiet', '-V', '-x', '-o', '@OUTPUT@', '@INPUT@'],
)
differential_case = executable('differential-case', ['case.c', 'files.c', 'resources.c', litter], dependencies: api_harness)

# Without glslang's library the tests are the same, but start the glslang command for each shader.
glslang_libraries = []
foreach name : ['glslang', 'glslang-default-resource-limits']
  library = cc.find_library(name, has_headers: 'glslang/Public/resource_limits_c.h', required: false)
  glslang_libraries += library.found() ? [library] : []
endforeach
differential_tools = [icd_library]
if glslang_libraries.length() == 2 and cc.has_function('glslang_initialize_process', dependencies: glslang_libraries)
  differential_tools += executable('differential-glslang', ['files.c', 'glslang.c'], dependencies: glslang_libraries)
endif

test(
  'differential-quick',
  python,
  args: ['-B', files('fuzz.py'), differential_case, '--glslang', glslang.full_path(), '--count=450', '--reduce=0'],
  env: api_env,
  depends: differential_tools,
  suite: 'differential',
  timeout: 1200,
)
test(
  'differential-tools',
  python,
  args: ['-B', files('test_fuzz.py'), differential_case],
  env: api_env,
  depends: differential_tools,
  suite: 'differential',
  timeout: 300,
)
