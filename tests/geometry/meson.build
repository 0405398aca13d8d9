test('wrap', executable('test-wrap', 'test-wrap.c', dependencies: internal_dep), protocol: 'tap')
