sources = files('diagnosis.c', 'notices.c')
support_parts += static_library('ctag-diagnose', sources,
  dependencies: base_deps, kwargs: part)
