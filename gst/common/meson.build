sources = files('blend.c', 'composition.c', 'picture.c', 'pipeline-files.c',
  'properties.c', 'upstream.c')
gst_common_lib = static_library('gst-common', sources, dependencies: element_deps, kwargs: part)
