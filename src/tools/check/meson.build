# These are optimised in every kind of build, since they are written for the optimiser to fold.
shadow_lib = static_library(
  'shadow',
  'access.c',
  'aliases.c',
  'atomics.c',
  'events.c',
  'happens_before.c',
  'races.c',
  'texels.c',
  dependencies: util,
  override_options: ['optimization=2'],
)

check_sources = files(
  'atomic_order.c',
  'dispatch.c',
  'findings.c',
  'print.c',
  'progress.c',
  'regions.c',
  'report.c',
  'resources.c',
  'scenes.c',
  'shader.c',
  'validator.c',
  'wording.c',
  'wording_order.c',
  'wording_rays.c',
  'wording_values.c',
)
