foreach name : ['bodies', 'optics', 'prints', 'recording', 'safety', 'time', 'world']
  test('learn-' + name,
    executable('test-' + name, 'test-' + name + '.c', 'lesson.c', dependencies: trial_dep),
    env: test_env, protocol: 'tap', timeout: 300,
    suite: name in ['optics', 'prints'] ? 'statistics' : [])
endforeach
