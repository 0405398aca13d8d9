sources = files('jpeg.c', 'png.c', 'still.c', 'tiff.c')
cli_parts += static_library('cli-still', sources, dependencies: cli_deps, kwargs: part)
