sources = files('encoder.c', 'gstcylindertagenc.c')
element_parts += static_library('gst-enc', sources, dependencies: element_deps, kwargs: part)
