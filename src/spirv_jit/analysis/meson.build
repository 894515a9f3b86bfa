jit_sources += files('addresses.c', 'divergence.c', 'retries.c', 'shapes.c', 'strides.c', 'trips.c', 'waits.c')
