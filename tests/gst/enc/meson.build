test('element-enc', executable('test-enc', 'test-enc.c', dependencies: fixture_dep),
  env: element_test_env, depends: plugin_lib, suite: 'elements', timeout: 300)
test('element-clients', system_python, args: [pytest_args, files('test_clients.py')],
  env: test_env, depends: plugin_lib, suite: ['elements', 'unsanitized'], timeout: 300)
