camera_corpus = meson.project_source_root() / 'tests' / 'fuzz' / 'corpus' / 'camera'
foreach name : ['layouts', 'read-camera', 'read-rig', 'read-tables']
  test(name,
    executable('test-' + name, 'test-' + name + '.c',
      c_args: '-DCAMERA_CORPUS="@0@"'.format(camera_corpus),
      dependencies: [internal_dep, test_support_dep, json_dep]),
    env: test_env, protocol: 'tap', suite: 'read')
endforeach

camera_probe = executable('camera-probe', 'camera-probe.c', dependencies: support_dep)
foreach name : ['numpy', 'opencv']
  test(name, system_python, args: [pytest_args, files('test_@0@.py'.format(name))],
    depends: camera_probe, env: {'CTAG_CAMERA_PROBE': camera_probe.full_path()}, timeout: 120,
    suite: 'read')
endforeach
