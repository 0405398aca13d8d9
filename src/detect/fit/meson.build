sources = files('estimate.c', 'finish.c', 'first-pose.c', 'fit.c', 'fitter-corners.c',
  'fitter-plan.c', 'fitter-read.c', 'fitter.c', 'pnp.c')
library_sources += sources
library_parts += static_library('ctag-detect-fit', sources, dependencies: base_deps, kwargs: part)
