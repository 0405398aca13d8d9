
test('testsrc', executable('test-testsrc', 'test-testsrc.c',
    dependencies: [gst_cylindertag_dep, support_dep, test_support_dep,
      dependency('gstreamer-check-1.0')]),
  env: test_env, depends: plugin_lib)
