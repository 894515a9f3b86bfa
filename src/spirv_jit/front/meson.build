jit_sources += files()
jit_sources += files('alu.c', 'alu_convert.c', 'alu_linear.c', 'alu_rules.c', 'glsl.c', 'glsl_geometric.c')
jit_sources += files('image.c', 'image_derivative.c', 'image_operands.c', 'image_texel.c')
