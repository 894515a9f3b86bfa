compiler_support = static_library('compiler-support', 'support.c', link_with: front_support, dependencies: [jit, cmocka])
foreach name : ['builder', 'passes', 'kernels', 'llvm'] + (isa == 'x86' ? ['code_x86'] : [])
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
