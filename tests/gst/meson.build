
test('testsrc', executable('test-testsrc', 'test-testsrc.c',
    dependencies: [gst_cylindertag_dep, support_dep, dependency('gstreamer-check-1.0')]),
  env: test_env, depends: plugin_lib)

element_test_deps = [gst_cylindertag_dep, support_dep, gst_video_dep, json_dep,
  dependency('gstreamer-check-1.0')]
fixture_dep = declare_dependency(
  link_with: static_library('fixture', 'fixture.c', 'churn.c', dependencies: element_test_deps),
  dependencies: [element_test_deps, test_support_dep])

# Under the leaks tracer, whatever GStreamer object is left at the end fails the test.
# LeakSanitizer does the same job, and would report the tracer itself.
element_test_env = test_env
if get_option('b_sanitize') == 'none'
  element_test_env.set('GST_TRACERS', 'leaks')
endif
foreach name, suites : {
  'detect': [], 'formats': [], 'meta': [], 'overlay': [], 'stream': [], 'pipelines': [],
  'results-file': ['threads'], 'threads': ['threads'],
}
  test('element-' + name, executable('test-' + name, 'test-@0@.c'.format(name),
      dependencies: fixture_dep),
    env: element_test_env, depends: plugin_lib, suite: ['elements'] + suites, timeout: 300)
endforeach
test('diagnosis', executable('test-diagnosis', 'test-diagnosis.c', dependencies: internal_dep),
  env: test_env, suite: 'elements')

foreach name : ['elements', 'soak']
  benchmark(name, executable('bench-' + name, 'bench-@0@.c'.format(name), dependencies: fixture_dep),
    env: test_env, depends: plugin_lib, timeout: 1800)
endforeach

system_python = find_program('/usr/bin/python3', 'python3')
if typelibs.length() > 0
  python_env = test_env
  python_env.prepend('GI_TYPELIB_PATH', meson.project_build_root() / 'include')
  python_env.prepend('LD_LIBRARY_PATH', meson.project_build_root() / 'include',
    meson.project_build_root() / 'src')
  python_env.set('CTAG_GIR', library_gir[0].full_path())
  test('python', system_python, args: files('test-python.py'), env: python_env,
    depends: [plugin_lib, typelibs], suite: ['elements', 'unsanitized'], timeout: 120)
endif
if not meson.is_subproject() and get_option('b_sanitize') == 'none'
  test('installed', system_python,
    args: [files('test-installed.py'), find_program('meson').full_path(), meson.project_build_root(),
      meson.project_source_root(), get_option('prefix'), get_option('libdir')],
    depends: [plugin_lib, cli_program, typelibs], suite: ['elements', 'unsanitized'], timeout: 300)
endif
