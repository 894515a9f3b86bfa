cli_program = executable('cli-program', 'program.c', link_with: image_support, dependencies: api_harness)
test(
  'cli',
  python,
  args: ['-B', files('test_cli.py'), tuff, cli_program, glslang.full_path()],
  depends: icd_library,
  suite: 'cli',
  timeout: 600,
)
