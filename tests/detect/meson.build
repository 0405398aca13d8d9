trial_dep = declare_dependency(dependencies: internal_dep, include_directories: '..',
  link_with: static_library('trial', 'cases.c', 'clip.c', 'clutter.c', 'swaps.c', 'trial.c',
    dependencies: internal_dep, include_directories: '..'))

foreach name : ['accuracy', 'detector', 'hints', 'misfit', 'photos', 'search', 'swaps', 'threads', 'tracking']
  test('detect-' + name,
    executable('test-' + name, 'test-' + name + '.c',
      dependencies: [trial_dep, test_support_dep, json_dep]),
    env: test_env, protocol: 'tap', timeout: 300,
    suite: {'threads': 'threads', 'accuracy': 'statistics', 'swaps': 'statistics'}.get(name, []))
endforeach

subdir('image')
subdir('find')
subdir('decode')
subdir('fit')
subdir('smear')
