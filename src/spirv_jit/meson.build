jit_sources = []
jit_dependencies = [util]
subdir('ir')
subdir('math')
subdir('front')
subdir('analysis')
subdir('passes')
subdir('llvm')
subdir('reference')
jit_sources += files('compile.c', 'dump.c', 'library.c', 'link.c', 'link_' + isa + '.c', 'load.c', 'remarks.c')

jit_lib = static_library('jit', jit_sources, link_whole: reference_lib, dependencies: jit_dependencies)
jit = declare_dependency(link_with: jit_lib, dependencies: jit_dependencies)
