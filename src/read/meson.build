sources = files('camera.c', 'dictionary.c', 'document.c', 'lookup.c', 'model.c', 'numbers.c',
  'text.c')
library_sources += sources
library_parts += static_library('ctag-read', sources, dependencies: [base_deps, gio_dep, yaml_dep], kwargs: part)
