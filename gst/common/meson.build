sources = files('analytics.c', 'blend.c', 'composition.c', 'memory.c', 'picture.c',
  'pipeline-files.c', 'properties.c', 'reporting.c', 'timing.c', 'upstream.c')
gst_common_lib = static_library('gst-common', sources, dependencies: element_deps, kwargs: part)
