geometry_lib = static_library('ctag-geometry', 'wrap.c', dependencies : base_deps, kwargs : part)
