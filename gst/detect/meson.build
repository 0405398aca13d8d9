sources = files('advice.c', 'gstcylindertagdetect.c', 'learnt.c', 'report.c', 'results-file.c',
  'run.c', 'settings.c', 'stage-log.c')
element_parts += static_library('gst-detect', sources, dependencies: element_deps, kwargs: part)
