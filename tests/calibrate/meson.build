studio_lib = static_library('studio', 'studio.c', dependencies: support_dep)

test('bundle', executable('test-bundle', 'test-bundle.c', dependencies: internal_dep),
  env: test_env)
foreach name : ['commands', 'link', 'reconstruct', 'sheet', 'shutter', 'tip']
  test('measure-' + name, executable('test-' + name, 'test-@0@.c'.format(name),
    link_with: studio_lib,
      dependencies: [support_dep, test_support_dep]),
    depends: cli_program, env: test_env, timeout: 300)
endforeach
test('measure-photographs', system_python, args: [pytest_args, files('test_photographs.py')],
  depends: cli_program, env: test_env, timeout: 300)

benchmark('measure', executable('bench-measure', 'bench-measure.c', link_with: studio_lib,
    dependencies: support_dep), timeout: 900)
