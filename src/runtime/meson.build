subdir('image')
subdir('matrix')
subdir('ray')

runtime_sources = files(
  'first_tier.c',
  'fixed_order.c',
  'grid.c',
  'heap.c',
  'host.c',
  'pages.c',
  'query.c',
  'scheduler/pool.c',
  'scheduler/bridge.c',
  'scheduler/queue.c',
  'scheduler/residents.c',
  'scheduler/scheduler.c',
  'scheduler/sharing.c',
  'scheduler/state.c',
  'scheduler/wait.c',
  'scheduler/waiter.c',
  'scheduler/watchdog.c',
  'sparse_range.c',
  'sums.c',
  'thread.c',
  'tool.c',
  'transfer.c',
  'workgroups.c',
)
runtime_lib = static_library('runtime', runtime_sources, ray_sources, link_whole: trace_libs, dependencies: [util, image_runtime])
runtime = declare_dependency(link_with: runtime_lib, dependencies: [util, image_runtime, matrix_runtime])
