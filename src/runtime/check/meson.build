runtime_sources += files(
  'access.c',
  'dispatch.c',
  'findings.c',
  'order.c',
  'print.c',
  'regions.c',
  'resources.c',
)
