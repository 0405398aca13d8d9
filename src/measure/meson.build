sources = files('align.c', 'axis.c', 'body.c', 'calibrate.c', 'check.c', 'gather.c', 'hand-eye.c',
  'lag.c', 'link.c', 'pivot.c', 'reconstruct.c', 'rig.c', 'shape.c', 'sheet.c', 'stereo.c',
  'survey.c', 'tip.c')
library_sources += sources
library_parts += static_library('ctag-measure', sources, dependencies: base_deps, kwargs: part)
