foreach name : ['basics', 'solver']
  test('math-' + name, executable('test-' + name, 'test-@0@.c'.format(name),
      dependencies: [internal_dep, test_support_dep]),
    protocol: 'tap')
endforeach
