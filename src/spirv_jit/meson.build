jit_sources = []
jit_dependencies = [util]
subdir('ir')
subdir('math')
subdir('front')
subdir('passes')
subdir('llvm')
