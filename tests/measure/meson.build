studio_lib = static_library('studio', 'studio.c', link_with: cli_looks, dependencies: support_dep)

foreach name : ['commands', 'link', 'reconstruct', 'sheet', 'shutter', 'tip']
  test('measure-' + name, executable('test-' + name, 'test-@0@.c'.format(name),
    link_with: studio_lib,
      dependencies: [support_dep, test_support_dep]),
    depends: cli_program, env: test_env, timeout: 300,
    suite: name == 'reconstruct' ? 'statistics' : [])
endforeach
test('measure-photographs', system_python, args: [pytest_args, files('test_photographs.py')],
  depends: cli_program, env: test_env, timeout: 300)

benchmark('measure', executable('bench-measure', 'bench-measure.c', link_with: studio_lib,
    dependencies: [support_dep, test_support_dep]), timeout: 900)
