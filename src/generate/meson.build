sources = files('confusion.c', 'generator-fill.c', 'generator-spread.c', 'generator.c',
  'run-graph.c')
support_parts += static_library('ctag-generate', sources,
  dependencies: base_deps, kwargs: part)
