front_support = static_library(
  'front-support',
  'support.c',
  c_args: ['-DGLSLANG="@0@"'.format(glslang.full_path()), '-DSPIRV_AS="@0@"'.format(spirv_as.full_path())],
  dependencies: [jit, cmocka],
)
foreach name : ['refusals', 'limits', 'lowering', 'mutations']
  program = executable('front-' + name, 'test_@0@.c'.format(name), link_with: front_support, dependencies: [jit, cmocka])
  test('front-' + name, program, suite: 'front', timeout: 300)
endforeach
