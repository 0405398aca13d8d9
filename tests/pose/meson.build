test('camera', executable('test-camera', 'test-camera.c',
    dependencies: [internal_dep, test_support_dep]),
  env: test_env, protocol: 'tap', suite: 'pose')
