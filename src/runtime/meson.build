subdir('image')
subdir('matrix')

runtime_sources = files(
  'grid.c',
  'host.c',
  'job.c',
  'order.c',
  'pages.c',
  'pool.c',
  'query.c',
  'queue.c',
  'thread.c',
  'transfer.c',
  'wait.c',
  'watchdog.c',
)
subdir('check')
runtime_lib = static_library('runtime', runtime_sources, link_whole: shadow_lib, dependencies: [util, image_runtime])
runtime = declare_dependency(link_with: runtime_lib, dependencies: [util, image_runtime, matrix_runtime])
