meta_sources = files('gstcylindertagmeta.c')
meta_part = static_library('gst-meta', meta_sources, 'serial.c', 'transform.c',
  dependencies: [cylindertag_dep, gst_video_dep, math_dep], kwargs: part)
