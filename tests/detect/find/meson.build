foreach name : ['columns', 'light', 'taken']
  test('find-' + name, executable('test-' + name, 'test-' + name + '.c', dependencies: trial_dep),
    env: test_env, protocol: 'tap', timeout: 180)
endforeach
