sources = files('blend.c', 'composition.c', 'picture.c', 'pipeline-files.c',
  'properties.c')
gst_common_lib = static_library('gst-common', sources, dependencies: element_deps, kwargs: part)
