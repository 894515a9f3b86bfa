cmocka = dependency('cmocka', required: get_option('tests'))
glslang = find_program('glslang', 'glslangValidator', required: get_option('tests'))
spirv_as = find_program('spirv-as', required: get_option('tests'))
if not (cmocka.found() and glslang.found() and spirv_as.found())
  subdir_done()
endif

subdir('api')
subdir('images')
subdir('compiler')
subdir('front')
subdir('math')
subdir('amber')
subdir('differential')
