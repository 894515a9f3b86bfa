jit_sources += files(
  'atomics.c',
  'builtins.c',
  'capabilities.c',
  'composites.c',
  'constants.c',
  'control.c',
  'decorations.c',
  'descriptors.c',
  'front.c',
  'graph.c',
  'heaps.c',
  'leniency.c',
  'memory.c',
  'parse.c',
  'pointers.c',
  'reach.c',
  'reflection.c',
  'spirv_names.c',
  'subgroup_arithmetic.c',
  'subgroups.c',
  'tensors.c',
  'types.c',
  'usage.c',
  'values.c',
  'variables.c',
)
jit_sources += files('alu.c', 'alu_convert.c', 'alu_linear.c', 'alu_rules.c', 'float_controls.c')
jit_sources += files('glsl.c', 'glsl_geometric.c')
jit_sources += files('image.c', 'image_derivative.c', 'image_family.c', 'image_operands.c', 'image_texel.c')
jit_sources += files('image_process.c')
jit_sources += files('call_paths.c', 'needs.c', 'probes.c', 'source_map.c', 'source_text.c')
jit_sources += files('step_probes.c', 'view_types.c', 'view_variables.c')
jit_sources += files('arguments.c', 'calls.c', 'inlining.c', 'survey.c', 'switch.c')
jit_sources += files('cells.c', 'copies.c', 'element_copies.c', 'elements.c', 'lifetimes.c')
jit_sources += files('matrix.c', 'matrix_addressing.c', 'matrix_elements.c', 'matrix_phis.c', 'matrix_reductions.c')
jit_sources += files('matrix_routines.c', 'matrix_team.c', 'matrix_transfers.c', 'tensor_layouts.c')
jit_sources += files('emit_ray_notes.c', 'ray_query.c', 'ray_results.c')
jit_sources += files('debug_info.c', 'emit_descriptor_notes.c', 'emit_notes.c', 'printf.c')
jit_sources += files('emit_access_notes.c', 'emit_arithmetic_notes.c', 'emit_float_notes.c')
jit_sources += files('emit_lifetime_notes.c', 'emit_subgroup_notes.c')
