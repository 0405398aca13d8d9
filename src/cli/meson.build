cli_deps = [element_deps, gio_dep, dependency('gstreamer-app-1.0')]

cli_parts = []
subdir('base')
subdir('media')
subdir('sink')
subdir('make')
subdir('measure')

# The command links to the plugin. Relative paths let an installed tree be moved.
up_to_prefix = '$ORIGIN'
foreach part : get_option('bindir').split('/')
  up_to_prefix = up_to_prefix / '..'
endforeach
cli_rpath = []
foreach folder : [get_option('libdir'), plugin_dir]
  cli_rpath += (get_option('bindir').startswith('/') ? get_option('prefix') : up_to_prefix) / folder
endforeach

cli_program = executable('cylindertag', 'detect.c', 'learnt.c', 'main.c', 'request.c', 'summary.c',
  link_with: [cli_parts, gst_common_lib, plugin_lib], dependencies: cli_deps,
  install: true, install_rpath: ':'.join(cli_rpath))
meson.override_find_program('cylindertag', cli_program)
install_man('../../docs/cylindertag.1')
