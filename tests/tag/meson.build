distance_dep = declare_dependency(sources: files('distance.c'),
  dependencies: [internal_dep, test_support_dep])
test('dictionary', executable('test-dictionary', 'test-dictionary.c', dependencies: distance_dep),
  depends: cli_program, env: test_env, protocol: 'tap', timeout: 180, suite: 'tag')
