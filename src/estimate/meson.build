sources = files('batch.c', 'batch-equations.c', 'batch-priors.c', 'batch-views.c',
  'evidence.c', 'facts.c', 'flow.c', 'focus.c', 'frame-fit.c', 'keyframes.c',
  'marginal.c', 'memory.c', 'movement.c', 'online.c', 'optics.c', 'print-belief.c', 'remainder.c',
  'residuals.c', 'rulers.c', 'save.c')
library_sources += sources
library_parts += static_library('ctag-estimate', sources, dependencies: base_deps, kwargs: part)
