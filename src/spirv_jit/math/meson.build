jit_sources += files(
  'convert.c',
  'double_exponential.c',
  'double_trigonometric.c',
  'elementary.c',
  'expand.c',
  'exponential.c',
  'floats.c',
  'integers.c',
  'pairs.c',
  'trigonometric.c',
)
