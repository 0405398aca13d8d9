test('generator', executable('test-generator', 'test-generator.c', dependencies: distance_dep),
  depends: cli_program, env: test_env, protocol: 'tap', timeout: 180, suite: 'tag')
