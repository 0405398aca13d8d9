foreach name : ['bodies', 'optics', 'prints', 'safety']
  test('learn-' + name,
    executable('test-' + name, 'test-' + name + '.c', 'lesson.c', dependencies: trial_dep),
    env: test_env, protocol: 'tap', timeout: 180)
endforeach
