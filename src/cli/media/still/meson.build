sources = files('jpeg.c', 'png.c', 'still.c', 'tiff.c')
cli_parts += static_library('cli-still', sources, kwargs: part, dependencies: [cli_deps, png_dep,
  dependency('libexif'), dependency('libjpeg'), dependency('libtiff-4')])
