sources = files('advice.c', 'dating.c', 'framing.c', 'gstcylindertagdetect.c', 'learnt.c',
  'optics.c', 'report.c', 'results-file.c', 'run.c', 'settings.c', 'stage-log.c',
  'stage-picture.c')
element_parts += static_library('gst-detect', sources, dependencies: element_deps, kwargs: part)
