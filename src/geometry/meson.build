geometry_lib = static_library('ctag-geometry', 'twist.c', 'wrap.c', dependencies : base_deps,
  kwargs : part)
