trial_dep = declare_dependency(dependencies: internal_dep, include_directories: '..',
  link_with: static_library('trial', 'cases.c', 'clutter.c', 'trial.c', dependencies: internal_dep,
    include_directories: '..'))

foreach name : ['accuracy', 'detector', 'photos', 'pose', 'stages', 'threads', 'tracking']
  test('detect-' + name,
    executable('test-' + name, 'test-' + name + '.c',
      dependencies: [trial_dep, test_support_dep, json_dep]),
    env: test_env, protocol: 'tap', timeout: 180, suite: name == 'threads' ? 'threads' : [])
endforeach

test('kernels', executable('test-kernels', 'test-kernels.c', dependencies: internal_dep),
  protocol: 'tap')
if host_machine.cpu_family() != 'aarch64'
  test('kernels-neon', find_program('test-neon.sh'), protocol: 'tap', timeout: 120,
    args: [meson.current_build_dir() / 'test-neon', meson.project_source_root() / 'src',
      files('test-kernels.c'), kernel_sources])
endif
