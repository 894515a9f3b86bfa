icd_sources = files(
  'debug_marker.c',
  'debug_utils.c',
  'device.c',
  'fault.c',
  'instance.c',
  'loader.c',
  'object.c',
  'caches/code_record.c',
  'caches/disk_cache.c',
  'caches/pipeline_cache.c',
  'caches/recipe.c',
  'commands/cmd_bind.c',
  'commands/cmd_conditional.c',
  'commands/cmd_dispatch.c',
  'commands/cmd_draw.c',
  'commands/cmd_transfer.c',
  'commands/command_buffer.c',
  'commands/copy_indirect.c',
  'commands/generated_commands.c',
  'descriptors/descriptor_buffer.c',
  'descriptors/descriptor_heap.c',
  'descriptors/descriptor_layout.c',
  'descriptors/descriptor_pool.c',
  'descriptors/descriptor_type.c',
  'descriptors/descriptor_update.c',
  'graphics/cmd_render_pass.c',
  'graphics/render_pass.c',
  'graphics/rendering.c',
  'images/format_features.c',
  'images/format_query.c',
  'images/image.c',
  'images/image_blit.c',
  'images/image_clear.c',
  'images/image_copy.c',
  'images/image_tiles.c',
  'images/image_view.c',
  'images/sampler.c',
  'memory/buffer.c',
  'memory/memory.c',
  'memory/sparse.c',
  'memory/tensor.c',
  'physical/compat.c',
  'physical/cooperative_matrix.c',
  'physical/features.c',
  'physical/like.c',
  'physical/like_shaders.c',
  'physical/physical_device.c',
  'physical/properties.c',
  'pipelines/build.c',
  'pipelines/graphics_pipeline.c',
  'pipelines/pipeline.c',
  'pipelines/pipeline_binary.c',
  'pipelines/pipeline_executable.c',
  'pipelines/shader.c',
  'pipelines/shader_object.c',
  'process.c',
  'queues/query_pool.c',
  'queues/submit.c',
  'queues/sync.c',
  'queues/sync_files.c',
  'queues/tile_turns.c',
  'rays/host_work.c',
  'rays/structure.c',
  'rays/structure_build.c',
  'rays/structure_copy.c',
  'tools/attach.c',
  'tools/hooks.c',
)
icd_sources += like_tables

icd_tables = custom_target(
  'icd_tables',
  input: ['generate/generate.py', vulkan_registry, 'offered.txt', '../../include/tuff/vulkan.h'],
  output: ['api.h', 'tables.c'],
  command: [python, '-B', '@INPUT@', '@OUTPUT@'],
  depend_files: 'generate/registry.py',
)

icd_dependencies = [cmdbuf, tools, jit]
# The application may have an LLVM and a C++ runtime of its own, so Tuff's are linked in and hidden.
icd_link_args = [
  '-l:libstdc++.a', # ahead of the -lstdc++ that Meson adds, which -static-libstdc++ does not affect
  '-static-libgcc',
  '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
  '-Wl,--gc-sections',
  '-Wl,--build-id=sha1', # cached code is tied to it
  '-Wl,-Bsymbolic',
  '-Wl,-z,nodelete', # LLVM's globals would leak at each unload
]
wrapped = ['__cxa_atexit', '__cxa_guard_acquire', '__cxa_guard_release', '__cxa_guard_abort', 'pthread_once']
foreach name : wrapped + ['pthread_rwlock_rdlock', 'pthread_rwlock_wrlock', 'pthread_rwlock_unlock']
  icd_link_args += '-Wl,--wrap=' + name # see process.c
endforeach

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
  dependencies: icd_dependencies,
  link_language: 'cpp',
  link_args: icd_link_args,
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
