# The module is plain Python on ctypes, so one build serves every interpreter.
python = import('python').find_installation(required: get_option('python'))
python_module = []
if python.found()
  if get_option('wheel') or get_option('python.platlibdir') != ''
    python_dir = python.get_install_dir(pure: false)
  else
    python_dir = run_command(python, files('site-folder.py'), get_option('prefix'), check: true
      ).stdout().strip()
  endif
  subdir('cylindertag')
  meson.add_devenv({'PYTHONPATH': meson.current_build_dir()})
endif
