film = executable('film', 'film.c', dependencies: support_dep)
fake_cameras = shared_module('gstfakecameras', 'cameras.c', dependencies: gst_base_dep)

# Debian's packages are for the system's Python, which need not be the first on the path.
cli_python = find_program('/usr/bin/python3', 'python3', required: false, disabler: true)

foreach name : ['inputs', 'pictures', 'live', 'outputs', 'sending',
  'safety', 'messages', 'examples', 'packaging']
  test('cli-' + name, cli_python,
    args: ['-B', '-m', 'pytest', '-q', '-ra', '-p', 'no:cacheprovider',
      files('test_@0@.py'.format(name))],
    depends: [cli_program, film, fake_cameras, example_programs, typelibs], env: test_env, timeout: 600,
    suite: name == 'packaging' ? ['cli', 'unsanitized'] : 'cli')
endforeach

benchmark('overlay', cli_python, args: ['-B', files('bench_overlay.py')], depends: cli_program,
  env: test_env, timeout: 900)
