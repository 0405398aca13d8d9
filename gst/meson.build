plugin_sources = files(
  'plugin.c',
  'gstcylindertagdetect.c', 'detect-run.c', 'detect-settings.c',
  'gstcylindertagoverlay.c', 'composition.c', 'blend.c',
  'gstcylindertagtestsrc.c', 'testsrc-settings.c',
  'picture.c', 'pipeline-files.c', 'report.c', 'results-file.c', 'stage-log.c',
)

plugin_dir = get_option('libdir') / 'gstreamer-1.0'
plugin_lib = shared_library('gstcylindertag', plugin_sources,
  dependencies: [gst_cylindertag_dep, support_dep, gst_base_dep, gst_video_dep],
  gnu_symbol_visibility: 'hidden',
  install: true, install_dir: plugin_dir, install_rpath: '$ORIGIN/..')

if meson.version().version_compare('>= 0.62')
  meson.add_devenv({'GST_PLUGIN_PATH': meson.current_build_dir()}, method: 'prepend')
endif
