sources = files('built-in.c', 'dictionary.c', 'error.c', 'id-list.c')
library_sources += sources
library_parts += static_library('ctag-tag', sources, dependencies: base_deps, kwargs: part)
