sources = files('axis.c', 'bundle.c', 'first-shape.c', 'network.c', 'reconstruct.c',
  'sheet-start.c', 'sheet.c', 'survey.c', 'tip.c', 'views.c')
library_sources += sources
library_parts += static_library('ctag-calibrate', sources, dependencies: base_deps, kwargs: part)
