film = executable('film', 'film.c', dependencies: support_dep)
fake_cameras = shared_module('gstfakecameras', 'cameras.c', dependencies: gst_base_dep)

foreach name : ['inputs', 'pictures', 'live', 'outputs', 'sending', 'time', 'refine',
  'rig', 'safety', 'messages', 'manual', 'examples', 'world', 'packaging']
  test('cli-' + name, system_python, args: [pytest_args, files('test_@0@.py'.format(name))],
    depends: [cli_program, film, fake_cameras, example_programs, typelibs],
    env: test_env, timeout: name == 'packaging' ? 1800 : 600,
    suite: ['cli'] + {'packaging': ['packaging', 'unsanitized'], 'world': ['statistics']}.get(name, []))
endforeach

benchmark('command', system_python, args: ['-B', files('bench-speed.py')], depends: cli_program,
  env: test_env, timeout: 1800)
