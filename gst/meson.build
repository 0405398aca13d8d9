element_deps = [gst_cylindertag_dep, support_dep, gst_base_dep, gst_video_dep,
  declare_dependency(include_directories: root_include)]
analytics_dep = dependency('gstreamer-analytics-1.0', version: '>= 1.24', required: false)
if analytics_dep.found()
  element_deps += declare_dependency(dependencies: analytics_dep,
    compile_args: ['-DHAVE_ANALYTICS', '-DGST_USE_UNSTABLE_API'])
endif

element_parts = []
subdir('common')
subdir('detect')
subdir('enc')
subdir('fuse')
subdir('overlay')
subdir('testsrc')

plugin_dir = get_option('libdir') / 'gstreamer-1.0'
plugin_lib = shared_library('gstcylindertag', 'plugin.c', c_args: package_args,
  link_with: [element_parts, gst_common_lib], dependencies: element_deps,
  gnu_symbol_visibility: 'hidden',
  install: true, install_dir: plugin_dir, install_rpath: '$ORIGIN/..')

if meson.version().version_compare('>= 0.62')
  meson.add_devenv({'GST_PLUGIN_PATH': meson.current_build_dir()}, method: 'prepend')
endif
