sources = files('decode.c', 'distortion.c', 'reading.c', 'seam.c', 'verdict.c')
library_sources += sources
library_parts += static_library('ctag-detect-decode', sources, dependencies: base_deps,
  kwargs: part)
