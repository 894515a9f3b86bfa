libpng = dependency('libpng', required: get_option('examples'))
example_glslang = find_program('glslang', 'glslangValidator', required: get_option('examples'))
if not (libpng.found() and example_glslang.found() and vulkan_loader.found())
  assert(not get_option('examples').enabled(), 'The examples need the Vulkan loader.')
  subdir_done()
endif

# NAME.comp becomes NAME.comp.h, which defines the array NAME_spirv.
embed_shader = generator(
  example_glslang,
  arguments: [
    ['--quiet', '--target-env', 'vulkan1.2', '--vn', '@BASENAME@_spirv'],
    ['--depfile', '@DEPFILE@', '-o', '@OUTPUT@', '@INPUT@'],
  ],
  output: '@PLAINNAME@.h',
  depfile: '@PLAINNAME@.d',
)

example = declare_dependency(
  link_with: static_library('example', 'example.c', 'structures.c', dependencies: [libpng, vulkan_loader]),
  include_directories: '.',
  dependencies: vulkan_loader,
)

fractal = executable(
  'fractal',
  'fractal/fractal.c',
  embed_shader.process('fractal/sketch.comp', 'fractal/find.comp', 'fractal/refine.comp'),
  dependencies: example,
)

path_tracer = executable(
  'path_tracer',
  'path_tracer/path_tracer.c',
  embed_shader.process('path_tracer/paths.comp'),
  dependencies: [example, libm],
)

collatz = executable(
  'collatz',
  'collatz/collatz.c',
  embed_shader.process('collatz/advance.comp'),
  include_directories: includes,
  dependencies: example,
)
test(
  'example-collatz',
  find_program('sh'),
  args: ['-c', 'answer=$("$0") && echo "$answer" | grep "^837799 takes 524 steps"', collatz],
  env: {'VK_DRIVER_FILES': icd_manifest, 'TUFF_CACHE': '0'},
  depends: icd_library,
  suite: 'api',
)
test(
  'example-path-tracer',
  find_program('sh'),
  # A picture of one colour would compress to next to nothing.
  args: ['-c', '"$0" "$1" 1 && test "$(wc -c < "$1")" -gt 50000', path_tracer, meson.current_build_dir() / 'paths.png'],
  env: {'VK_DRIVER_FILES': icd_manifest, 'TUFF_CACHE': '0'},
  depends: icd_library,
  suite: 'api',
)
