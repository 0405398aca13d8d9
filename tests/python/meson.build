if typelibs.length() > 0
  python_env = test_env
  python_env.prepend('GI_TYPELIB_PATH', meson.project_build_root() / 'include')
  python_env.prepend('LD_LIBRARY_PATH', meson.project_build_root() / 'include',
    meson.project_build_root() / 'src')
  python_env.set('CTAG_GIR', library_gir[0].full_path())
  test('python', system_python, args: files('test-python.py'), env: python_env,
    depends: [plugin_lib, typelibs], suite: ['elements', 'unsanitized'], timeout: 120)
endif
