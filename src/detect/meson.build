# GCC pairs the halves of a Vec2 by way of memory, and the processor then stalls on the load.
unpaired = cc.get_supported_arguments('-fno-tree-slp-vectorize')

subdir('image')
subdir('find')
subdir('decode')
subdir('fit')
subdir('smear')

sources = files('attempt.c', 'hints.c', 'identify.c', 'merge.c', 'report.c', 'search.c',
  'second-look.c', 'stages.c', 'workers.c')
library_sources += sources
library_parts += static_library('ctag-detect', sources, dependencies: base_deps, kwargs: part)
