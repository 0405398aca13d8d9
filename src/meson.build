# Each folder adds to these lists.
library_sources = []  # libcylindertag
support_sources = []  # shared by the plugin and the command, built on the library's public API
common_sources = []   # stateless helpers that both of the above need

subdir('math')
subdir('tag')
subdir('pose')
subdir('detect')
subdir('calibrate')
subdir('io')
subdir('draw')

base_deps = [glib_dep, gobject_dep, math_dep]
includes = [public_include, private_include]

common_lib = static_library('ctag-common', common_sources,
  include_directories: includes, dependencies: base_deps, gnu_symbol_visibility: 'hidden')
core_lib = static_library('ctag-core', library_sources,
  include_directories: includes, dependencies: [base_deps, yaml_dep],
  link_whole: vector_libs, gnu_symbol_visibility: 'hidden')
cylindertag_lib = shared_library('cylindertag',
  link_whole: core_lib, link_with: common_lib, dependencies: [base_deps, yaml_dep],
  version: meson.project_version(), soversion: 0, install: true)
support_lib = static_library('ctag-support', support_sources,
  include_directories: includes, dependencies: [base_deps, cairo_dep, png_dep],
  gnu_symbol_visibility: 'hidden')

cylindertag_dep = declare_dependency(link_with: cylindertag_lib,
  include_directories: public_include, dependencies: [glib_dep, gobject_dep])
meson.override_dependency('cylindertag', cylindertag_dep)

# For the plugin, the command and their tests.
support_dep = declare_dependency(link_with: [support_lib, common_lib],
  include_directories: private_include, dependencies: [cylindertag_dep, cairo_dep, math_dep])
# For tests that reach inside the library.
internal_dep = declare_dependency(link_with: [support_lib, core_lib, common_lib],
  include_directories: includes, dependencies: [base_deps, cairo_dep, yaml_dep])
