project(
  'tuff',
  'c',
  'cpp', # only to link LLVM and its C++ runtime
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized', 'b_ndebug=if-release'],
)

cc = meson.get_compiler('c')
python = find_program('python3')

# Constant folding and the texel routines must round as written.
add_project_arguments(
  '-D_GNU_SOURCE',
  '-ffp-contract=off',
  '-ffunction-sections',
  '-fdata-sections',
  '-fvisibility=hidden',
  '-Wshadow',
  '-Wvla',
  '-Wstrict-prototypes',
  '-Wmissing-prototypes',
  '-Wno-unused-parameter',
  '-Wno-missing-field-initializers',
  language: 'c',
)

# What depends on the instruction set is in files that end in this, which is also the name of LLVM's back end.
isa = {'x86_64': 'x86', 'aarch64': 'aarch64'}.get(host_machine.cpu_family(), '')
assert(isa != '', 'Tuff runs on x86-64 and AArch64.')

# As scripts/fuzz configures it.
fuzzing = '-fsanitize=fuzzer-no-link' in get_option('c_args')

includes = include_directories('include', 'src')
libm = cc.find_library('m', required: false)
threads = dependency('threads')
# The examples and the tests are ordinary Vulkan programs; the driver itself does not use the loader.
vulkan_loader = dependency('vulkan', required: get_option('tests').enabled())
# Embree is the oracle of tests and the peer of benchmarks, and no part of the driver.
embree = cc.find_library('embree4', has_headers: 'embree4/rtcore.h', required: false)

# Tables are generated from the registry that comes with the Vulkan headers.
vulkan_registry = get_option('vulkan_registry')
if vulkan_registry == ''
  header_dir = vulkan_loader.found() ? vulkan_loader.get_variable('includedir') : '/usr/include'
  vulkan_registry = header_dir / '../share/vulkan/registry/vk.xml'
endif

# The manifest is installed beside the driver, where the loader does not look; docs/installing.md says why.
driver_folder = get_option('libdir') / 'tuff'

subdir('include/tuff')
subdir('src/util')
subdir('src/spirv_jit')
subdir('src/runtime')
subdir('src/tools')
subdir('src/cmdbuf')
subdir('src/icd')
subdir('src/cli')

# Built here so that it is build/tuff, beside the manifest. It opens the loader that it was built with, or the system's.
tuff = executable(
  'tuff',
  cli_sources,
  c_args: cli_arguments,
  dependencies: cli_dependencies,
  link_with: jit_lib, # for the front end alone
  build_rpath: vulkan_loader.found() and get_option('tests').allowed() ? vulkan_loader.get_variable('libdir', default_value: '') : '',
  install: true,
)

# Selects the driver in the build folder. The loader takes a relative path from the manifest's own place.
icd_manifest = meson.current_build_dir() / 'tuff_icd.json'
configure_file(
  input: 'icd.json.in',
  output: 'tuff_icd.json',
  configuration: {'library_path': './src/icd/libvulkan_tuff.so', 'api_version': api_version},
)

subdir('examples')
subdir('bench')
subdir('tests')
