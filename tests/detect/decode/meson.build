foreach name : ['decode']
  test('decode-' + name, executable('test-' + name, 'test-' + name + '.c', dependencies: trial_dep),
    env: test_env, protocol: 'tap', timeout: 180)
endforeach
