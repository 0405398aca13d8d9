test('camera', executable('test-camera', 'test-camera.c',
    dependencies: [internal_dep, test_support_dep]),
  env: test_env, protocol: 'tap', suite: 'pose')
test('surface', executable('test-surface', 'test-surface.c', dependencies: internal_dep),
  protocol: 'tap', suite: 'pose')
