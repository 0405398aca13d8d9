sources = files('backdrop.c', 'blur.c', 'motion.c', 'scene.c', 'surface.c', 'trace.c', 'truth.c')
support_parts += static_library('ctag-scene', sources,
  dependencies: [base_deps, cairo_dep, png_dep], kwargs: part)
