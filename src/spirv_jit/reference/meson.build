# Its loops are written for the optimiser, so it is optimised in every kind of build. Without errno a square root is one
# instruction, and without traps a choice between floats needs no branch. Neither changes a result.
reference_lib = static_library(
  'reference',
  'arithmetic.c',
  'calls.c',
  'claims.c',
  'control.c',
  'draft.c',
  'lower.c',
  'memory.c',
  'program.c',
  'rows.c',
  'run.c',
  'subgroup.c',
  'survey.c',
  c_args: ['-fno-math-errno', '-fno-trapping-math'],
  dependencies: util,
  override_options: ['optimization=2'],
)
