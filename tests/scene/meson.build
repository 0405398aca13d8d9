test('scene', executable('test-scene', 'test-scene.c', dependencies: support_dep), env: test_env)
