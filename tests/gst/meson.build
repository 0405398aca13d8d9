element_test_deps = [element_deps, json_dep,
  dependency('gstreamer-check-1.0')]
fixture_dep = declare_dependency(
  link_with: static_library('fixture', 'fixture.c', 'churn.c', 'studio.c',
    dependencies: element_test_deps,
    include_directories: '..'),
  dependencies: [element_test_deps, test_support_dep])

# Under the leaks tracer, whatever GStreamer object is left at the end fails the test.
# LeakSanitizer does the same job, and would report the tracer itself.
element_test_env = test_env
if get_option('b_sanitize') == 'none'
  element_test_env.set('GST_TRACERS', 'leaks')
endif
foreach name, suites : {'pipelines': []}
  test('element-' + name, executable('test-' + name, 'test-@0@.c'.format(name),
      dependencies: fixture_dep),
    env: element_test_env, depends: plugin_lib, suite: ['elements'] + suites, timeout: 300)
endforeach

test('recipes', system_python, args: [pytest_args, files('test_recipes.py')], env: test_env,
  depends: [plugin_lib, cli_program], suite: ['elements', 'unsanitized'], timeout: 900)

subdir('detect')
subdir('enc')
subdir('fuse')
subdir('meta')
subdir('overlay')
subdir('testsrc')

foreach name : ['elements', 'soak']
  benchmark(name, executable('bench-' + name, 'bench-@0@.c'.format(name),
    dependencies: fixture_dep),
    env: test_env, depends: plugin_lib, timeout: 1800)
endforeach
