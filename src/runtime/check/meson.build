runtime_sources += files('dispatch.c', 'findings.c', 'order.c', 'print.c', 'regions.c', 'resources.c')

# These are optimised in every kind of build, since they are written for the optimiser to fold.
shadow_lib = static_library(
  'shadow',
  'access.c',
  'races.c',
  'texels.c',
  dependencies: util,
  override_options: ['optimization=2'],
)
