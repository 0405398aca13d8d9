cli_sources = files('command.c', 'interrupt.c', 'main.c', 'progress.c', 'settings.c')
cli_sources += files('clip.c', 'input.c', 'media.c', 'source.c', 'still.c', '../../gst/picture.c')
cli_sources += files('detect.c', 'outlet.c', 'sink-picture.c', 'sink-results.c', 'sink-video.c',
  'sink-window.c', 'summary.c', 'timeline.c')
cli_sources += files('generate.c', 'model.c', 'print.c', 'print-advice.c', 'print-order.c')
cli_sources += files('calibrate.c', 'measure.c', 'reconstruct.c', 'reconstruct-report.c', 'tip.c')

# The command links to the plugin. Relative paths let an installed tree be moved.
up_to_prefix = '$ORIGIN'
foreach part : get_option('bindir').split('/')
  up_to_prefix = up_to_prefix / '..'
endforeach
cli_rpath = []
foreach folder : [get_option('libdir'), plugin_dir]
  cli_rpath += (get_option('bindir').startswith('/') ? get_option('prefix') : up_to_prefix) / folder
endforeach

cli_program = executable('cylindertag', cli_sources,
  include_directories: include_directories('../../gst'), link_with: plugin_lib,
  dependencies: [support_dep, gst_cylindertag_dep, gst_video_dep,
    dependency('gstreamer-app-1.0'), dependency('gstreamer-tag-1.0')],
  install: true, install_rpath: ':'.join(cli_rpath))
meson.override_find_program('cylindertag', cli_program)
install_man('../../docs/cylindertag.1')
