jit_sources += files(
  'convert.c',
  'elementary.c',
  'expand.c',
  'exponential.c',
  'floats.c',
  'integers.c',
  'trigonometric.c',
)
