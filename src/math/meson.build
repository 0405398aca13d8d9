math_lib = static_library('ctag-math', files('linear.c', 'rotation.c', 'solver.c',
  'statistics.c'),
  dependencies: base_deps, kwargs: part)
