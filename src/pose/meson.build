library_sources += files('camera.c', 'lens.c', 'model.c')
