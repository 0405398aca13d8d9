common_sources += files('pattern.c')
library_sources += files('error.c')
