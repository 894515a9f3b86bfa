cli_sources = files(
  '../runtime/host.c',
  'cache.c',
  'check.c',
  'client.c',
  'compare.c',
  'cover.c',
  'coverage.c',
  'debug.c',
  'debugger.c',
  'explain.c',
  'findings.c',
  'info.c',
  'installation.c',
  'json_file.c',
  'launch.c',
  'like.c',
  'main.c',
  'profile.c',
  'reflect.c',
  'run.c',
  'sarif.c',
  'sources.c',
  'support.c',
  'sweep.c',
  'test_names.c',
  'text.c',
)
cli_sources += like_tables

# The way from the installed command to the driver, so that it finds its own wherever the two are.
way_to_driver = driver_folder
foreach folder : get_option('bindir').split('/')
  way_to_driver = '..' / way_to_driver
endforeach

cli_arguments = [
  '-DTUFF_VERSION="@0@"'.format(meson.project_version()),
  '-DDRIVER_FOLDER="@0@"'.format(way_to_driver),
]
cli_dependencies = [
  util,
  dependency('json-c', static: true), # the packages need nothing but glibc
  cc.find_library('dl', required: false),
  vulkan_loader.partial_dependency(compile_args: true, includes: true),
]

install_man('tuff.1')
