test('camera', executable('test-camera', 'test-camera.c',
    dependencies: [internal_dep, test_support_dep]),
  env: test_env, protocol: 'tap', suite: 'pose')
foreach name : ['filter', 'result-variant', 'surface']
  test(name, executable('test-' + name, 'test-' + name + '.c', dependencies: internal_dep),
    protocol: 'tap', suite: 'pose')
endforeach
