jit_sources += files('evaluate.c')
