if not meson.is_subproject() and get_option('b_sanitize') == 'none'
  test('installed', system_python,
    args: [files('test-installed.py'), find_program('meson').full_path(),
    meson.project_build_root(),
      meson.project_source_root(), get_option('prefix'), get_option('libdir')],
    depends: [plugin_lib, cli_program, typelibs], suite: ['elements', 'unsanitized'], timeout: 300)
endif
