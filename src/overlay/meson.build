sources = files('canvas.c', 'labels.c', 'overlay.c', 'trails.c')
support_parts += static_library('ctag-overlay', sources,
  dependencies: [base_deps, cairo_dep], kwargs: part)
