icd_sources = files(
  'buffer.c',
  'build.c',
  'check.c',
  'check_report.c',
  'check_shader.c',
  'check_validator.c',
  'check_wording.c',
  'cmd_bind.c',
  'cmd_conditional.c',
  'cmd_dispatch.c',
  'cmd_transfer.c',
  'code_record.c',
  'command_buffer.c',
  'compat.c',
  'cooperative_matrix.c',
  'copy_indirect.c',
  'debug_utils.c',
  'descriptor_buffer.c',
  'descriptor_heap.c',
  'descriptor_layout.c',
  'descriptor_pool.c',
  'descriptor_update.c',
  'device.c',
  'disk_cache.c',
  'fault.c',
  'features.c',
  'format_features.c',
  'format_query.c',
  'generated_commands.c',
  'image.c',
  'image_blit.c',
  'image_copy.c',
  'image_view.c',
  'instance.c',
  'loader.c',
  'memory.c',
  'object.c',
  'observe.c',
  'outputs.c',
  'physical_device.c',
  'pipeline.c',
  'pipeline_binary.c',
  'pipeline_cache.c',
  'pipeline_executable.c',
  'properties.c',
  'query_pool.c',
  'sampler.c',
  'shader.c',
  'shader_object.c',
  'sparse.c',
  'submit.c',
  'sync.c',
)

icd_tables = custom_target(
  'icd_tables',
  input: ['generate/generate.py', vulkan_registry, 'offered.txt', '../../include/tuff/vulkan.h'],
  output: ['api.h', 'tables.c'],
  command: [python, '-B', '@INPUT@', '@OUTPUT@'],
  depend_files: 'generate/registry.py',
)

# Check mode's validator is linked in where it is a static library, and otherwise loaded when it is needed.
validator_mode = get_option('validator')
spirv_tools = dependency(
  validator_mode == 'none' ? '' : 'SPIRV-Tools',
  version: '>= 2025.2',
  required: validator_mode in ['static', 'shared'],
)
validator = []
if spirv_tools.found()
  validator_folder = spirv_tools.get_variable('libdir')
  validator_archive = validator_folder / 'libSPIRV-Tools.a'
  validator_is_static = validator_mode == 'static' or (validator_mode == 'auto' and import('fs').exists(validator_archive))
  validator = declare_dependency(
    compile_args: [
      '-DVALIDATOR_HEADER',
      validator_is_static ? '-DVALIDATOR_STATIC' : '-DVALIDATOR_FOLDER="@0@"'.format(validator_folder),
    ],
    link_args: validator_is_static ? validator_archive : [],
    dependencies: spirv_tools.partial_dependency(compile_args: true, includes: true),
  )
endif

version_parts = meson.project_version().split('.')
icd_library = shared_library(
  'vulkan_tuff',
  icd_sources,
  icd_tables,
  c_args: [
    '-fno-strict-aliasing', # Vulkan's pNext chains read every structure through another type
    '-DTUFF_VERSION="@0@"'.format(meson.project_version()),
    '-DTUFF_VERSION_MAJOR=' + version_parts[0],
    '-DTUFF_VERSION_MINOR=' + version_parts[1],
    '-DTUFF_VERSION_PATCH=' + version_parts[2],
  ],
  dependencies: [cmdbuf, jit, validator],
  # The application may have an LLVM and a C++ runtime of its own, so Tuff's are linked in and hidden.
  link_language: 'cpp',
  link_args: [
    '-l:libstdc++.a', # ahead of the -lstdc++ that Meson adds, which -static-libstdc++ does not affect
    '-static-libgcc',
    '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
    '-Wl,--gc-sections',
    '-Wl,--build-id=sha1', # cached code is tied to it
    '-Wl,-Bsymbolic',
    '-Wl,-z,nodelete', # LLVM's globals would leak at each unload
  ],
  link_depends: 'exports.map',
  install: true,
  install_dir: driver_folder,
)

api_version = '1.4.' + cc.get_define('VK_HEADER_VERSION', prefix: '#include <vulkan/vulkan_core.h>', dependencies: vulkan_loader)
configure_file(
  input: '../../icd.json.in',
  output: 'tuff_icd.json',
  configuration: {'library_path': './libvulkan_tuff.so', 'api_version': api_version},
  install_dir: driver_folder,
)
if get_option('register')
  configure_file(
    input: '../../icd.json.in',
    output: 'tuff_icd.@0@.json'.format(host_machine.cpu_family()),
    configuration: {'library_path': get_option('prefix') / driver_folder / 'libvulkan_tuff.so', 'api_version': api_version},
    install_dir: get_option('datadir') / 'vulkan/icd.d',
  )
endif
