# What applications build against: headers, the metadata library, pkg-config files and typelibs.

library_headers = files(
  'cylindertag/base.h',
  'cylindertag/bindings.h',
  'cylindertag/calibrate.h',
  'cylindertag/camera.h',
  'cylindertag/cylindertag.h',
  'cylindertag/detector.h',
  'cylindertag/dictionary.h',
  'cylindertag/model.h',
  'cylindertag/recording.h',
  'cylindertag/result.h',
  'cylindertag/rig.h',
  'cylindertag/world.h',
)
meta_headers = files('gst/cylindertag/gstcylindertagmeta.h')
install_headers(library_headers, subdir: 'cylindertag')
install_headers(meta_headers, subdir: 'gst/cylindertag')

# Linked here because GStreamer takes every library in the plugin's folder for a plugin.
meta_lib = shared_library('gstcylindertag-1.0', link_whole: meta_part,
  dependencies: [cylindertag_dep, gst_video_dep],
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
# The scanner runs what it scans, which a sanitizer or another architecture prevents.
introspection = get_option('introspection').disable_auto_if(
  get_option('b_sanitize') != 'none' or meson.is_cross_build())
if (find_program('g-ir-scanner', required: introspection).found()
    and dependency('gobject-introspection-1.0', required: introspection).found())
  gnome = import('gnome')
  library_gir = gnome.generate_gir(cylindertag_lib, sources: [library_headers, library_sources],
    namespace: 'CylinderTag', nsversion: '1.0', identifier_prefix: 'Ctag', symbol_prefix: 'ctag',
    includes: 'GObject-2.0', header: 'cylindertag/cylindertag.h', export_packages: 'cylindertag',
    dependencies: cylindertag_dep, install: true)
  meta_gir = gnome.generate_gir(meta_lib, sources: [meta_headers, meta_sources],
    namespace: 'GstCylinderTag', nsversion: '1.0', identifier_prefix: 'Gst', symbol_prefix: 'gst',
    includes: ['Gst-1.0', library_gir[0]], header: 'gst/cylindertag/gstcylindertagmeta.h',
    export_packages: 'gstreamer-cylindertag-1.0', dependencies: gst_cylindertag_dep, install: true,
    # Registering a meta needs GStreamer to be initialised, but none of its plugins.
    extra_args: '--add-init-section=extern void gst_init(gint *, gchar **); '
      + 'g_setenv("GST_REGISTRY_DISABLE", "yes", TRUE); gst_init(NULL, NULL);')
  typelibs = [library_gir[1], meta_gir[1]]
endif
