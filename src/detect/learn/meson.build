sources = files('evidence.c', 'facts.c', 'flow.c', 'frame-fit.c', 'keyframes.c', 'learner.c',
  'marginal.c', 'memory.c', 'optics.c', 'print-belief.c', 'remainder.c', 'residuals.c')
library_sources += sources
library_parts += static_library('ctag-detect-learn', sources, dependencies: base_deps, kwargs: part)
