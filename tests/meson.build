cmocka = dependency('cmocka', required: get_option('tests'))
glslang = find_program('glslang', 'glslangValidator', required: get_option('tests'))
spirv_as = find_program('spirv-as', required: get_option('tests'))
if not (cmocka.found() and glslang.found() and spirv_as.found())
  subdir_done()
endif

glslang = find_program(
  configure_file(
    input: 'cached_glslang.py',
    output: 'glslang',
    configuration: {'GLSLANG': glslang.full_path(), 'CACHE': meson.current_build_dir() / 'spirv'},
  ),
)

# The values of TUFF_CPU that this host can run, lowest first.
cpu_levels = isa == 'x86' ? [] : ['neon']
foreach level, feature : isa == 'x86' ? {'sse2': 'sse2', 'sse4.2': 'sse4.2', 'avx2': 'avx2', 'avx512': 'avx512bw'} : {}
  probe = cc.run('int main(void) { return !__builtin_cpu_supports("@0@"); }'.format(feature), name: 'host has ' + level)
  if probe.compiled() and probe.returncode() == 0
    cpu_levels += level
  endif
endforeach

subdir('api')
subdir('images')
subdir('front')
subdir('check')
subdir('cli')
subdir('loader')
subdir('compiler')
subdir('ir')
subdir('reference')
subdir('math')
subdir('matrix')
subdir('amber')
subdir('differential')
subdir('clients')
subdir('fuzz')

# Built here and not in amber/, so that users find it as build/tests/amber-run.
amber_run = executable(
  'amber-run',
  amber_sources,
  c_args: ['-DGLSLANG="@0@"'.format(glslang.full_path()), '-DSPIRV_AS="@0@"'.format(spirv_as.full_path())],
  dependencies: [util, vulkan_loader],
)
foreach level : cpu_levels
  # What the layer sees does not depend on the level, so it looks once.
  test(
    'amber-' + level,
    amber_run,
    args: ['--no-skip', level == cpu_levels[0] ? '--validate' : [], meson.current_source_dir()],
    env: api_env + {'TUFF_CPU': level},
    depends: icd_library,
    suite: 'amber',
    timeout: 600,
  )
endforeach
foreach name, verify : {'reference-amber': 'strict', 'reference-amber-claims': 'strict,claims'}
  test(
    name,
    amber_run,
    args: ['--no-skip', meson.current_source_dir()],
    env: reference_env + {'TUFF_VERIFY': verify},
    depends: icd_library,
    suite: 'reference',
    timeout: 600,
  )
endforeach
test(
  'amber-runner',
  python,
  args: [files('amber/test_runner.py'), amber_run],
  env: api_env,
  depends: icd_library,
  suite: 'amber',
  timeout: 300,
)
test('cts-runner', python, args: files('cts/test_runner.py'), suite: 'scripts', timeout: 120)
test('rooms', python, args: files('test_rooms.py'), suite: 'scripts')
