foreach name : ['output', 'results', 'write']
  test(name,
    executable('test-' + name, 'test-' + name + '.c',
      dependencies: [internal_dep, test_support_dep, json_dep]),
    env: test_env, protocol: 'tap', suite: 'write')
endforeach
