library_sources += files('camera.c', 'lens.c', 'model.c')
library_sources += files('filter.c', 'fit.c', 'pnp.c', 'shape.c')
library_sources += files('bindings.c')
