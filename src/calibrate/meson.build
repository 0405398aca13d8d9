sources = files('axis.c', 'body.c', 'bundle.c', 'compare.c', 'first-shape.c', 'link.c', 'member.c',
  'network.c', 'pivot.c', 'reconstruct.c', 'sheet-start.c', 'sheet.c', 'shutter.c', 'survey.c',
  'tip.c', 'triangulate.c', 'views.c')
library_sources += sources
library_parts += static_library('ctag-calibrate', sources, dependencies: base_deps, kwargs: part)
