foreach name : ['abi', 'files']
  test('released-' + name,
    executable('test-' + name, 'test-@0@.c'.format(name), dependencies: gst_cylindertag_dep),
    env: test_env, workdir: meson.current_source_dir(), suite: 'released')
endforeach

test('released-promises', system_python, args: [pytest_args, files('test_promises.py')],
  env: test_env, depends: [plugin_lib, cli_program, python_module],
  suite: ['released', 'unsanitized'], timeout: 300)
