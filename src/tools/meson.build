tools_sources = files('check/report.c', 'check/validator.c', 'check/wording.c', 'observer.c', 'outputs.c')
checker_sources = files(
  'check/dispatch.c',
  'check/findings.c',
  'check/happens_before.c',
  'check/print.c',
  'check/regions.c',
  'check/resources.c',
)

# These are optimised in every kind of build, since they are written for the optimiser to fold.
shadow_lib = static_library(
  'shadow',
  'check/access.c',
  'check/races.c',
  'check/texels.c',
  dependencies: util,
  override_options: ['optimization=2'],
)
