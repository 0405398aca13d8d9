sources = files('bindings.c', 'camera.c', 'estimate.c', 'filter.c', 'lens.c', 'model.c', 'result.c',
  'surface.c', 'surface-model.c')
library_sources += sources
library_parts += static_library('ctag-pose', sources, dependencies: base_deps, kwargs: part)
