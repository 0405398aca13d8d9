test('diagnosis', executable('test-diagnosis', 'test-diagnosis.c', dependencies: internal_dep),
  env: test_env)
