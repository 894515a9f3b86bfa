cli_program = executable('cli-program', 'program.c', link_with: image_support, dependencies: api_harness)
cli_damage = executable('cli-damage', 'damage.c', dependencies: [jit, tools], link_language: 'cpp')
foreach name : ['cli', 'findings', 'cover', 'like', 'debug']
  test(
    name == 'cli' ? name : 'cli-' + name,
    python,
    args: ['-B', files('test_@0@.py'.format(name)), tuff, cli_program, glslang.full_path()],
    env: {'SANITIZER': get_option('b_sanitize')},
    depends: [icd_library, cli_damage],
    suite: 'cli',
    timeout: 600,
  )
endforeach
