test('print', system_python, args: [pytest_args, files('test_print.py')], depends: cli_program,
  env: test_env, timeout: 300, suite: 'print')
