test('smear', executable('test-smear', 'test-smear.c', dependencies: trial_dep),
  env: test_env, protocol: 'tap', timeout: 180)
