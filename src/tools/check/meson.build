# These are optimised in every kind of build, since they are written for the optimiser to fold.
shadow_lib = static_library(
  'shadow',
  'access.c',
  'races.c',
  'texels.c',
  dependencies: util,
  override_options: ['optimization=2'],
)

check_sources = files(
  'dispatch.c',
  'findings.c',
  'happens_before.c',
  'print.c',
  'regions.c',
  'report.c',
  'resources.c',
  'scenes.c',
  'shader.c',
  'validator.c',
  'wording.c',
  'wording_rays.c',
)
