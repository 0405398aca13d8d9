sources = files('figure.c', 'gaps.c', 'match.c', 'patch.c', 'pieces.c', 'report.c', 'seek.c',
  'smear.c', 'stroke.c')
library_sources += sources
library_parts += static_library('ctag-detect-smear', sources, dependencies: base_deps, kwargs: part)
