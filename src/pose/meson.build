library_sources += files('camera.c', 'lens.c', 'model.c')
library_sources += files('fit.c', 'pnp.c')
library_sources += files('bindings.c')
