jit_sources += files()
jit_sources += files('alu.c', 'alu_convert.c', 'alu_linear.c', 'alu_rules.c', 'glsl.c', 'glsl_geometric.c')
