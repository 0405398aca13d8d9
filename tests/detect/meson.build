trial_dep = declare_dependency(dependencies: internal_dep, include_directories: '..',
  link_with: static_library('trial', 'cases.c', 'clip.c', 'clutter.c', 'trial.c',
    dependencies: internal_dep, include_directories: '..'))

foreach name : ['accuracy', 'detector', 'hints', 'photos', 'search', 'threads', 'tracking']
  test('detect-' + name,
    executable('test-' + name, 'test-' + name + '.c',
      dependencies: [trial_dep, test_support_dep, json_dep]),
    env: test_env, protocol: 'tap', timeout: 180, suite: name == 'threads' ? 'threads' : [])
endforeach

subdir('image')
subdir('find')
subdir('decode')
subdir('fit')
subdir('learn')
subdir('smear')
