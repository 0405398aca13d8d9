sources = files('area.c', 'bar.c', 'column-ends.c', 'column.c', 'glare.c', 'group.c',
  'merged.c', 'neighbours.c', 'seed-bars.c', 'seeds-rank.c', 'seeds.c', 'suspects.c', 'taken.c')
library_sources += sources
library_parts += static_library('ctag-detect-find', sources, c_args: unpaired,
  dependencies: base_deps, kwargs: part)
