mock_drivers = []
foreach name, type : {'gpu': 'INTEGRATED_GPU', 'cpu': 'CPU'}
  mock_drivers += shared_module(
    'mock_' + name,
    'mock_driver.c',
    c_args: '-DDEVICE_TYPE=VK_PHYSICAL_DEVICE_TYPE_' + type,
    include_directories: includes,
    dependencies: vulkan_loader.partial_dependency(compile_args: true),
  )
  configure_file(
    input: '../../icd.json.in',
    output: 'mock_@0@.json'.format(name),
    configuration: {'library_path': './libmock_@0@.so'.format(name), 'api_version': '1.0.0'},
  )
endforeach
list_devices = executable('list-devices', 'list_devices.c', include_directories: includes, dependencies: vulkan_loader)
test(
  'loader-order',
  python,
  args: ['-B', files('test_order.py'), find_program('meson').full_path(), meson.project_build_root()],
  env: {'ASAN_OPTIONS': 'detect_leaks=0'}, # other drivers leak
  depends: [icd_library, tuff, list_devices, mock_drivers],
  suite: 'loader',
  timeout: 120,
)
