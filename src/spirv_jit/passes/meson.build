jit_sources += files()
