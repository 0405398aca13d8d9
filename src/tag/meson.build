common_sources += files('pattern.c', 'shape.c')
library_sources += files('built-in.c', 'dictionary.c', 'error.c')
support_sources += files('confusion.c', 'generator.c', 'generator-fill.c', 'generator-spread.c',
  'run-graph.c')
