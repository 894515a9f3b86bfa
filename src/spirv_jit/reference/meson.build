# Its loops are written for the optimiser, so it is optimised in every kind of build. Without errno a square root is one
# instruction, and without traps a choice between floats needs no branch. Neither changes a result.
reference_flags = ['-fno-math-errno', '-fno-trapping-math']
# A shader's races are not the driver's, and compiled code is not instrumented either.
if get_option('b_sanitize') == 'thread'
  reference_flags += '-fno-sanitize=thread'
endif
# Instrumenting the many small loops is slow with more optimisation and debug information.
is_sanitized = get_option('b_sanitize') != 'none'
reference_flags += is_sanitized ? ['-g1'] : []
reference_options = [is_sanitized ? 'optimization=1' : 'optimization=2']

reference_levels = {'x86': {'baseline': [], 'avx2': ['-march=x86-64-v3']}, 'aarch64': {'baseline': []}}
reference_level_libs = []
foreach name, flags : reference_levels[isa]
  reference_level_libs += static_library(
    'reference_' + name,
    'arithmetic.c',
    'blocks.c',
    c_args: reference_flags + flags + ['-DLEVEL=' + name],
    dependencies: util,
    override_options: is_sanitized ? reference_options : ['optimization=3'],
  )
endforeach

reference_lib = static_library(
  'reference',
  'agreement.c',
  'calls.c',
  'claims.c',
  'control.c',
  'draft.c',
  'journal.c',
  'levels_' + isa + '.c',
  'lower.c',
  'memory.c',
  'program.c',
  'rows.c',
  'run.c',
  'subgroup.c',
  'survey.c',
  'values.c',
  link_whole: reference_level_libs,
  c_args: reference_flags,
  dependencies: util,
  override_options: reference_options,
)
