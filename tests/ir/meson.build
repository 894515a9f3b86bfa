ir_tool = executable('ir-tool', 'tool.c', link_language: 'cpp', dependencies: jit)
test('ir', python, args: ['-B', files('run.py'), ir_tool], suite: 'compiler', timeout: 300)
