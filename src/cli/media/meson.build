# This folder reads the inputs, and still/ knows picture files.
subdir('still')
sources = files('album.c', 'camera.c', 'chain.c', 'clip.c', 'detector.c', 'group.c',
  'input.c', 'losses.c',
  'media.c', 'reader.c', 'refiner.c', 'source.c', 'upright.c')
cli_parts += static_library('cli-media', sources, dependencies: cli_deps, kwargs: part)
