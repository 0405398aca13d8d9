sources = files('askew.c', 'footage.c', 'look.c')
support_parts += static_library('ctag-footage', sources,
  dependencies: base_deps, kwargs: part)
