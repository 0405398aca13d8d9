sources = files('backdrop.c', 'blur.c', 'desk.c', 'expose.c', 'finger.c', 'ink.c', 'light.c',
  'motion.c', 'relief.c', 'scene.c', 'sensor.c', 'shutter.c', 'surface.c', 'tag.c', 'trace.c', 'truth.c')
support_parts += static_library('ctag-scene', sources,
  dependencies: [base_deps, cairo_dep, png_dep], kwargs: part)
