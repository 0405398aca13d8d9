common_sources += files('linear.c', 'rotation.c', 'statistics.c')
