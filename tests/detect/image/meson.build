foreach name : ['flicker', 'probe', 'relight']
  test('image-' + name, executable('test-' + name, 'test-' + name + '.c', dependencies: trial_dep),
    env: test_env, protocol: 'tap', timeout: 180)
endforeach

test('kernels', executable('test-kernels', 'test-kernels.c', dependencies: internal_dep),
  protocol: 'tap')
if host_machine.cpu_family() != 'aarch64'
  test('kernels-neon', find_program('test-neon.sh'), protocol: 'tap', timeout: 120,
    args: [meson.current_build_dir() / 'test-neon', meson.project_source_root() / 'src',
      files('test-kernels.c'), kernel_sources])
endif
