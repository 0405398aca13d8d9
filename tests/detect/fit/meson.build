foreach name : ['pnp']
  test('fit-' + name,
    executable('test-' + name, 'test-' + name + '.c', dependencies: [trial_dep, test_support_dep]),
    env: test_env, protocol: 'tap', timeout: 180)
endforeach
