sources = files('gstcylindertagtestsrc.c', 'settings.c')
element_parts += static_library('gst-testsrc', sources, dependencies: element_deps, kwargs: part)
