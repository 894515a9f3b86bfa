jit_sources += files('addresses.c', 'divergence.c', 'powers.c', 'retries.c', 'shapes.c', 'strides.c', 'trips.c', 'waits.c')
