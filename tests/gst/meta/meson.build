needs = {'meta': [], 'dmabuf': dependency('gstreamer-allocators-1.0'), 'other-programs': gio_dep}
# GL's drivers are not made for the sanitizers.
if get_option('b_sanitize') == 'none'
  needs += {'gl': gio_dep}
endif
foreach name, needed : needs
  test('element-' + name, executable('test-' + name, 'test-@0@.c'.format(name),
      dependencies: [fixture_dep, needed]),
    env: element_test_env, depends: plugin_lib, suite: 'elements', timeout: 300)
endforeach
