sources = files('command.c', 'interrupt.c', 'overwrite.c', 'plugin.c', 'progress.c',
  'settings.c')
# The library does not export its parser of lists of IDs.
cli_parts += static_library('cli-base', sources, objects: tag_lib.extract_objects('id-list.c'),
  dependencies: cli_deps, kwargs: part)
