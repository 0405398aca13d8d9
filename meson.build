project('cylindertag', 'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 0.61',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=release'])

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DCTAG_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments('-Wshadow', '-Wmissing-prototypes', '-Wvla', '-Wno-unused-parameter',
    '-Wno-missing-field-initializers', '-fno-math-errno', '-fno-trapping-math'),
  language: 'c')

math_dep = cc.find_library('m', required: false)
glib_dep = dependency('glib-2.0', version: '>= 2.68')
gobject_dep = dependency('gobject-2.0')
gio_dep = dependency('gio-2.0')
yaml_dep = dependency('yaml-0.1')
zlib_dep = dependency('zlib')

public_include = include_directories('include')
private_include = include_directories('src')
root_include = include_directories('.')

if get_option('wheel')
  subdir('src')
  subdir('src/python')
  subdir_done()
endif

cairo_dep = dependency('cairo')
png_dep = dependency('libpng')
gst_dep = dependency('gstreamer-1.0', version: '>= 1.20')
gst_base_dep = dependency('gstreamer-base-1.0')
gst_video_dep = dependency('gstreamer-video-1.0')

doc_dir = get_option('datadir') / 'doc' / 'cylindertag'
install_data('README.md', install_dir: doc_dir)
install_subdir('docs', install_dir: doc_dir, exclude_files: 'cylindertag.1')

# What gst-inspect-1.0 says about where the plugin came from.
package_origin = get_option('package-origin')
if package_origin == ''
  package_origin = 'file://' + get_option('prefix') / doc_dir / 'README.md'
endif
package_args = ['-DCTAG_PACKAGE_NAME="@0@"'.format(get_option('package-name')),
  '-DCTAG_PACKAGE_ORIGIN="@0@"'.format(package_origin)]

subdir('src')
subdir('gst/meta')
subdir('include')
subdir('gst')
subdir('src/cli')
subdir('src/python')
meson.add_devenv({'GST_PLUGIN_PATH': meson.project_build_root() / 'gst'})

if get_option('tests').disable_auto_if(meson.is_subproject()).allowed()
  subdir('examples')
  subdir('tests')
endif
