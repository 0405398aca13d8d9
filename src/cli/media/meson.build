sources = files('clip.c', 'input.c', 'media.c', 'outlet.c', 'sink-picture.c', 'sink-results.c',
  'sink-video.c', 'sink-window.c', 'source.c', 'still.c', 'timeline.c')
cli_parts += static_library('cli-media', sources, dependencies: cli_deps, kwargs: part)
