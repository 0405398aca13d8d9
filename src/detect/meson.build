subdir('image')
subdir('find')
subdir('decode')
subdir('fit')
subdir('smear')
subdir('learn')

sources = files('attempt.c', 'bodies.c', 'detector.c', 'detector-settings.c', 'hints.c',
  'identify.c', 'merge.c', 'poses.c', 'report.c', 'search.c', 'second-look.c', 'stages.c',
  'tracker.c', 'workers.c')
library_sources += sources
library_parts += static_library('ctag-detect', sources, dependencies: base_deps, kwargs: part)
