test('element-fuse', executable('test-fuse', 'test-fuse.c', 'test-fusion.c', dependencies: fixture_dep),
  env: element_test_env, depends: plugin_lib, suite: 'elements', timeout: 900)
