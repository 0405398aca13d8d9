sources = files('coach.c', 'encoder.c', 'learnt.c', 'network.c', 'outlet.c', 'picture.c', 'results.c',
  'server.c', 'text.c', 'timeline.c', 'video.c', 'window.c')
cli_parts += static_library('cli-sink', sources, dependencies: cli_deps, kwargs: part)
