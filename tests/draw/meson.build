test('scene', executable('test-scene', 'test-scene.c', dependencies: support_dep), env: test_env)
test('print', system_python, args: [pytest_args, files('test_print.py')], depends: cli_program,
  env: test_env, timeout: 300, suite: 'print')
