foreach name, source : {'scene': 'test-scene', 'scene-desk': 'test-desk',
  'scene-imaging': 'test-imaging'}
  test(name, executable(source, source + '.c', 'fixture.c', dependencies: support_dep),
    env: test_env)
endforeach
