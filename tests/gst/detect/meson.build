foreach name, suites : {
  'advice': [], 'detect': [], 'formats': [], 'framing': [], 'settings': [], 'stream': [],
  'time': [], 'results-file': ['threads'], 'threads': ['threads'],
}
  test('element-' + name, executable('test-' + name, 'test-@0@.c'.format(name),
      dependencies: fixture_dep),
    env: element_test_env, depends: plugin_lib, suite: ['elements'] + suites, timeout: 300)
endforeach

test('element-news', executable('test-news', 'test-news.c',
    link_with: [element_parts, gst_common_lib], dependencies: element_deps),
  env: test_env, suite: 'elements')
