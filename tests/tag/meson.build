foreach name : ['dictionary', 'generator']
  test(name,
    executable('test-' + name, 'test-' + name + '.c', 'distance.c',
      dependencies: [internal_dep, test_support_dep]),
    depends: cli_program, env: test_env, protocol: 'tap', timeout: 180, suite: 'tag')
endforeach
