sources = files('agreement.c', 'corners.c', 'edges.c', 'exposure.c', 'finish.c', 'first-pose.c',
  'fitter.c', 'placement.c', 'plan.c', 'pnp.c', 'point-errors.c', 'pose-fit.c', 'read-gaps.c',
  'sighting.c')
library_sources += sources
library_parts += static_library('ctag-detect-fit', sources, c_args: unpaired,
  dependencies: base_deps, kwargs: part)
