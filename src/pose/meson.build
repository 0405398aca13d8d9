sources = files('bindings.c', 'camera.c', 'estimate.c', 'filter.c', 'lens.c', 'model.c', 'result.c',
  'result-variant.c', 'rig.c', 'settings.c', 'sighting.c', 'surface.c', 'surface-model.c',
  'surface-page.c', 'world.c')
library_sources += sources
library_parts += static_library('ctag-pose', sources, dependencies: base_deps, kwargs: part)
