json_dep = dependency('json-glib-1.0')

test_env = environment({
  'G_DEBUG': 'fatal-criticals',
  'CTAG_SHARED_DATA': meson.project_source_root() / '..' / 'shared' / 'data',
  'CTAG_COMMAND': cli_program.full_path(),
  'GST_PLUGIN_PATH': meson.project_build_root() / 'gst',
  'GST_REGISTRY': meson.project_build_root() / 'test-registry.bin',
})
test_support_dep = declare_dependency(include_directories: '.',
  link_with: static_library('test-support', 'support/command.c', 'support/shared-data.c',
    dependencies: glib_dep))
if get_option('b_sanitize') == 'thread'
  test_support_dep = declare_dependency(sources: files('support/tsan-glib.c'),
    dependencies: [test_support_dep, cc.find_library('dl', required: false)])
endif

subdir('tag')
subdir('io')
subdir('pose')
subdir('fuzz')
subdir('draw')
subdir('detect')
subdir('benchmark')
subdir('calibrate')
subdir('gst')
subdir('cli')
