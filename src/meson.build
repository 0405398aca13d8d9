# Each folder builds one static library, and includes only from the folders listed before it.
base_deps = [glib_dep, gobject_dep, math_dep]
includes = [public_include, private_include]
part = {'include_directories': includes, 'gnu_symbol_visibility': 'hidden'}

subdir('math')

# The parts of libcylindertag, and the sources that hold its annotations.
library_parts = []
library_sources = []
subdir('tag')
subdir('geometry') # stateless like math, so the library's users link it too
subdir('pose')
subdir('read')
subdir('detect')
subdir('estimate')
subdir('track')
subdir('measure')

library_deps = [base_deps, yaml_dep, zlib_dep]
cylindertag_lib = shared_library('cylindertag',
  link_whole: library_parts, link_with: [geometry_lib, math_lib], dependencies: library_deps,
  include_directories: public_include, # for the uninstalled pkg-config file
  version: meson.project_version(), soversion: 0,
  build_by_default: not get_option('wheel'), install: not get_option('wheel'))
cylindertag_dep = declare_dependency(link_with: cylindertag_lib,
  include_directories: public_include, dependencies: [glib_dep, gobject_dep])
meson.override_dependency('cylindertag', cylindertag_dep)

# What the plugin and the command share. It reaches the library through its public API alone.
support_parts = []
subdir('write')
subdir('diagnose')
if get_option('wheel')
  subdir_done()
endif
subdir('generate')
subdir('print')
subdir('overlay')
subdir('scene')

support_dep = declare_dependency(link_with: [support_parts, geometry_lib, math_lib],
  include_directories: private_include, dependencies: [cylindertag_dep, cairo_dep, math_dep])
# For tests that reach inside the library.
internal_dep = declare_dependency(link_with: [support_parts, library_parts, geometry_lib, math_lib],
  include_directories: includes, dependencies: [library_deps, cairo_dep])
