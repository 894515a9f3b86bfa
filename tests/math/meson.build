formulas = static_library('formulas', 'formulas.c', dependencies: api_harness)
foreach name : ['elementary', 'denormals', 'doubles', 'floats', 'folding', 'subgroups']
  program = executable('math-' + name, 'test_@0@.c'.format(name), link_with: [formulas, jit_lib], dependencies: api_harness)
  # The lowest level has neither FMA nor conversions of halves.
  foreach level : name == 'subgroups' ? [cpu_levels[-1]] : cpu_levels
    test(
      'math-@0@-@1@'.format(name, level),
      program,
      env: api_env + {'TUFF_CPU': level},
      depends: icd_library,
      suite: 'math',
      timeout: 600,
    )
  endforeach
  if name != 'folding'
    test('reference-math-' + name, program, env: reference_env + {'TUFF_CPU': cpu_levels[name == 'elementary' ? -1 : 0]}, depends: icd_library, suite: 'reference', timeout: 300)
  endif
endforeach
