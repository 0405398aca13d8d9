test('overlay-drawing', executable('test-drawing', 'test-drawing.c', dependencies: support_dep),
  env: test_env, protocol: 'tap')
