package_dir = python_dir / 'cylindertag'

# It holds its own copy of the library, so it works wherever it is put.
python_module = shared_module('libnative', 'native.c', name_prefix: '',
  link_whole: library_parts, link_with: [support_parts, geometry_lib, math_lib],
  link_args: cc.get_supported_link_arguments('-Wl,-Bsymbolic'),
  dependencies: library_deps, include_directories: includes, gnu_symbol_visibility: 'hidden',
  install: true, install_dir: package_dir)

foreach name : ['__init__.py', '_camera.py', '_detector.py', '_image.py', '_library.py',
    '_results.py', 'py.typed']
  configure_file(input: name, output: name, copy: true)
  if get_option('wheel')
    python.install_sources(name, pure: false, subdir: 'cylindertag')
  else
    install_data(name, install_dir: package_dir)
  endif
endforeach
