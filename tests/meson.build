json_dep = dependency('json-glib-1.0')

test_env = environment({
  'G_DEBUG': 'fatal-criticals',
  # Check's few seconds for a case fail on a busy machine. Meson's limits still end a hang.
  'CK_DEFAULT_TIMEOUT': '0',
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

# Debian's packages are for the system's Python, which need not be the first on the path.
system_python = find_program('/usr/bin/python3', 'python3', required: false, disabler: true)
pytest_args = ['-B', '-m', 'pytest', '-q', '-ra', '-p', 'no:cacheprovider']

subdir('math')
subdir('tag')
subdir('geometry')
subdir('pose')
subdir('read')
subdir('detect')
subdir('estimate')
subdir('measure')
subdir('write')
subdir('diagnose')
subdir('generate')
subdir('print')
subdir('overlay')
subdir('scene')
subdir('gst')
subdir('cli')
subdir('python')
subdir('packaging')
subdir('released')
subdir('fuzz')
subdir('benchmark')
