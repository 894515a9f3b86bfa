jit_sources += files('addresses.c', 'divergence.c', 'shapes.c', 'strides.c', 'trips.c')
