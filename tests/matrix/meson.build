matrix_support = static_library('matrix-support', 'support.c', dependencies: [api_harness, libm])
foreach name : ['operations', 'products', 'tensors', 'transfers', 'values']
  program = executable('matrix-' + name, 'test_@0@.c'.format(name), link_with: matrix_support, dependencies: [api_harness, libm])
  foreach level : cpu_levels
    test(
      'matrix-@0@-@1@'.format(name, level),
      program,
      env: api_env + {'TUFF_CPU': level},
      depends: icd_library,
      suite: 'matrix',
      timeout: 300,
    )
  endforeach
  if name in ['operations', 'products', 'tensors']
    test('reference-matrix-' + name, program, env: reference_env, depends: icd_library, suite: 'reference', timeout: 300)
  endif
  if name in ['operations', 'tensors', 'transfers'] # a finding of check mode fails a test
    test('matrix-@0@-checked'.format(name), program, env: api_env + {'TUFF_CHECK': '1'}, depends: icd_library, suite: 'matrix', timeout: 300)
  endif
endforeach

test(
  'matrix-crop',
  executable('matrix-crop', 'test_crop.c', link_with: matrix_support, dependencies: [api_harness, libm]),
  env: api_env,
  depends: icd_library,
  suite: 'matrix',
  timeout: 300,
)

test(
  'matrix-translation',
  executable('matrix-translation', 'test_translation.c', link_with: front_support, dependencies: [jit, cmocka]),
  suite: 'matrix',
  timeout: 300,
)
