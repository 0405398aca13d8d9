# Each target is fuzz-NAME.c, with its seeds and past findings in corpus/NAME. Ordinary builds
# replay those as tests; run.sh fuzzes.
foreach name : ['camera', 'detector', 'dictionary', 'model', 'rig', 'world']
  if get_option('fuzz')
    executable('fuzz-' + name, 'fuzz-' + name + '.c', dependencies: internal_dep,
      c_args: '-DFUZZING', link_args: '-fsanitize=fuzzer')
  else
    test('fuzz-' + name,
      executable('fuzz-' + name, 'fuzz-' + name + '.c', 'replay.c', dependencies: internal_dep),
      args: meson.current_source_dir() / 'corpus' / name, env: test_env, protocol: 'tap',
      suite: 'fuzz')
  endif
endforeach
