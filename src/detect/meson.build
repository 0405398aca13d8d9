library_sources += files('detector.c', 'result.c')
