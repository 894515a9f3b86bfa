util_lib = static_library('util', files('arena.c', 'log.c'), include_directories: includes)
util = declare_dependency(link_with: util_lib, include_directories: includes, dependencies: [libm, threads])
