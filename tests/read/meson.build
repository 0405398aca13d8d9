foreach name : ['read-camera', 'read-tables']
  test(name,
    executable('test-' + name, 'test-' + name + '.c',
      dependencies: [internal_dep, test_support_dep, json_dep]),
    env: test_env, protocol: 'tap', suite: 'read')
endforeach

camera_probe = executable('camera-probe', 'camera-probe.c', dependencies: support_dep)
test('opencv', system_python, args: [pytest_args, files('test_opencv.py')], depends: camera_probe,
  env: {'CTAG_CAMERA_PROBE': camera_probe.full_path()}, timeout: 120, suite: 'read')
