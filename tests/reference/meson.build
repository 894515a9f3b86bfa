reference_support = static_library('reference-support', 'support.c', link_with: front_support, dependencies: [jit, cmocka])
foreach name : ['executor', 'agreement']
  program = executable(
    'reference-' + name,
    'test_@0@.c'.format(name),
    link_with: reference_support,
    link_language: 'cpp',
    dependencies: [jit, cmocka],
  )
  test('reference-' + name, program, suite: 'reference', timeout: 300)
endforeach
