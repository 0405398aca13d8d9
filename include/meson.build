# What applications build against: headers, the metadata library, pkg-config files and typelibs.

library_headers = files(
  'cylindertag/base.h',
  'cylindertag/camera.h',
  'cylindertag/cylindertag.h',
  'cylindertag/detector.h',
  'cylindertag/dictionary.h',
  'cylindertag/model.h',
  'cylindertag/result.h',
)
meta_headers = files('gst/cylindertag/gstcylindertagmeta.h')
install_headers(library_headers, subdir: 'cylindertag')
install_headers(meta_headers, subdir: 'gst/cylindertag')

# Built here because GStreamer takes every library in the plugin's folder for a plugin.
meta_sources = files('../gst/gstcylindertagmeta.c')
meta_lib = shared_library('gstcylindertag-1.0', meta_sources,
  dependencies: [cylindertag_dep, gst_video_dep], gnu_symbol_visibility: 'hidden',
  version: meson.project_version(), soversion: 0, install: true, install_rpath: '$ORIGIN')
gst_cylindertag_dep = declare_dependency(link_with: meta_lib,
  dependencies: [cylindertag_dep, gst_dep])
meson.override_dependency('gstreamer-cylindertag-1.0', gst_cylindertag_dep)

pkgconfig = import('pkgconfig')
pkgconfig.generate(cylindertag_lib, requires: 'gobject-2.0',
  description: 'Finds CylinderTag markers in images and measures their poses')
pkgconfig.generate(meta_lib, name: 'gstreamer-cylindertag-1.0',
  requires: ['cylindertag', 'gstreamer-1.0'],
  description: 'CylinderTag metadata on GStreamer buffers')

typelibs = []
