test('solver', executable('test-solver', 'test-solver.c', dependencies: internal_dep),
  protocol: 'tap')
