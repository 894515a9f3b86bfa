icd_sources += files('attach.c', 'hooks.c')
