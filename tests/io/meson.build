foreach name : ['output', 'read-camera', 'read-tables', 'write']
  test(name,
    executable('test-' + name, 'test-' + name + '.c',
      dependencies: [internal_dep, test_support_dep, json_dep]),
    env: test_env, protocol: 'tap', suite: 'io')
endforeach

# Debian's packages are for the system's Python, which need not be the first on the path.
system_python = find_program('/usr/bin/python3', 'python3', required: false, disabler: true)
pytest_args = ['-B', '-m', 'pytest', '-q', '-ra', '-p', 'no:cacheprovider']

camera_probe = executable('camera-probe', 'camera-probe.c', dependencies: support_dep)
test('opencv', system_python, args: [pytest_args, files('test_opencv.py')], depends: camera_probe,
  env: {'CTAG_CAMERA_PROBE': camera_probe.full_path()}, timeout: 120, suite: 'io')
