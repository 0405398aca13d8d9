sources = files('built-in.c', 'dictionary.c', 'error.c', 'id-list.c', 'mat.c')
library_sources += sources
tag_lib = static_library('ctag-tag', sources, dependencies: base_deps, kwargs: part)
library_parts += tag_lib
