sources = files('bar.c', 'column-ends.c', 'column.c', 'group.c', 'neighbours.c',
  'seed-bars.c', 'seeds.c', 'taken.c')
library_sources += sources
library_parts += static_library('ctag-detect-find', sources, dependencies: base_deps, kwargs: part)
