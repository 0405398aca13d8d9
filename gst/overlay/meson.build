sources = files('gstcylindertagoverlay.c')
element_parts += static_library('gst-overlay', sources, dependencies: element_deps, kwargs: part)
