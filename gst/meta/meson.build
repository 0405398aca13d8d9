meta_sources = files('gstcylindertagmeta.c')
meta_part = static_library('gst-meta', meta_sources,
  dependencies: [cylindertag_dep, gst_video_dep], kwargs: part)
