common_sources += files('pattern.c')
library_sources += files('built-in.c', 'dictionary.c', 'error.c')
