foreach name : ['diagnosis', 'notices']
  test(name, executable('test-' + name, 'test-@0@.c'.format(name), dependencies: internal_dep),
    env: test_env, protocol: 'tap', suite: 'diagnose')
endforeach
