# Check mode's validator is linked in where it is a static library, and otherwise loaded when it is needed.
validator_mode = get_option('validator')
spirv_tools = dependency(
  validator_mode == 'none' ? '' : 'SPIRV-Tools',
  version: '>= 2025.2',
  required: validator_mode in ['static', 'shared'],
)
validator = []
if spirv_tools.found()
  validator_folder = spirv_tools.get_variable('libdir')
  validator_archive = validator_folder / 'libSPIRV-Tools.a'
  validator_is_static = validator_mode == 'static' or (validator_mode == 'auto' and import('fs').exists(validator_archive))
  validator = declare_dependency(
    compile_args: [
      '-DVALIDATOR_HEADER',
      validator_is_static ? '-DVALIDATOR_STATIC' : '-DVALIDATOR_FOLDER="@0@"'.format(validator_folder),
    ],
    link_args: validator_is_static ? validator_archive : [],
    dependencies: spirv_tools.partial_dependency(compile_args: true, includes: true),
  )
endif

subdir('check')
subdir('debug')

check_sources += files('check/excuses.c', 'check/report_log.c', 'check/report_text.c')
tools_sources = files('cover.c', 'grid_limit.c', 'json_text.c', 'observer.c', 'outputs.c', 'process_facts.c', 'work_log.c')
tools_lib = static_library('tools', tools_sources, check_sources, debug_sources, link_whole: shadow_lib, dependencies: [runtime, validator])
tools = declare_dependency(link_with: tools_lib, dependencies: [runtime, validator])
