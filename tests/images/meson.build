routines = executable('test_routines', 'test_routines.c', dependencies: [image_runtime, cmocka])
test('images-routines', routines, suite: 'images', timeout: 300)

image_support = static_library('image_support', 'support.c', dependencies: api_harness)

# These run at each CPU level if they reach the vector routines.
foreach name, levels : {'encodings': [], 'processing': [], 'rendering': [], 'sparse': [], 'sampling': cpu_levels, 'storage': cpu_levels, 'transfers': []}
  program = executable('test_' + name, 'test_@0@.c'.format(name), link_with: image_support, dependencies: api_harness)
  foreach level : levels.length() > 0 ? levels : [cpu_levels[-1]]
    test(
      'images-@0@-@1@'.format(name, level),
      program,
      env: api_env + {'TUFF_CPU': level},
      depends: icd_library,
      suite: 'images',
      timeout: 300,
    )
  endforeach
  if name in ['processing', 'sampling', 'sparse', 'storage']
    test('reference-images-' + name, program, env: reference_env, depends: icd_library, suite: 'reference', timeout: 300)
  endif
endforeach
