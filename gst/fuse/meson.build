sources = files('gstcylindertagfuse.c', 'run.c')
element_parts += static_library('gst-fuse', sources, dependencies: element_deps, kwargs: part)
