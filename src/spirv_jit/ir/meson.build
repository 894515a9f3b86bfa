jit_sources += files(
  'bounds.c',
  'builder.c',
  'control.c',
  'evaluate.c',
  'ir.c',
  'job.c',
  'liveness.c',
  'print.c',
  'rewrite.c',
  'simplify.c',
  'verify.c',
)
