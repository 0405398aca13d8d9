if typelibs.length() > 0
  python_env = test_env
  python_env.prepend('GI_TYPELIB_PATH', meson.project_build_root() / 'include')
  python_env.prepend('LD_LIBRARY_PATH', meson.project_build_root() / 'include',
    meson.project_build_root() / 'src')
  python_env.set('CTAG_GIR', library_gir[0].full_path())
  # Freed memory is overwritten, so that reading it shows.
  python_env.set('GLIBC_TUNABLES', 'glibc.malloc.tcache_count=0:glibc.malloc.perturb=165')
  test('introspection', system_python, args: files('test-introspection.py'), env: python_env,
    depends: [plugin_lib, typelibs], suite: ['elements', 'unsanitized'], timeout: 120)
endif

if python.found()
  module_env = test_env
  module_env.prepend('PYTHONPATH', meson.project_build_root() / 'src' / 'python')
  test('python-module', system_python, args: [pytest_args, files('test_module.py')],
    env: module_env, depends: [plugin_lib, cli_program, python_module],
    suite: ['python', 'unsanitized'], timeout: 120)
endif
