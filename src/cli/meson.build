cli_sources = files(
  '../runtime/host.c',
  'cache.c',
  'check.c',
  'client.c',
  'compare.c',
  'explain.c',
  'info.c',
  'launch.c',
  'main.c',
  'profile.c',
  'reflect.c',
  'run.c',
  'support.c',
  'sweep.c',
)

# The way from the installed command to the manifest, so that it finds its own driver wherever the two are.
installed_manifest = get_option('datadir') / 'vulkan/icd.d/tuff_icd.@0@.json'.format(host_machine.cpu_family())
foreach folder : get_option('bindir').split('/')
  installed_manifest = '..' / installed_manifest
endforeach

cli_arguments = [
  '-DTUFF_VERSION="@0@"'.format(meson.project_version()),
  '-DINSTALLED_MANIFEST="@0@"'.format(installed_manifest),
]
cli_dependencies = [
  util,
  cc.find_library('dl', required: false),
  vulkan_loader.partial_dependency(compile_args: true, includes: true),
]

install_man('tuff.1')
