sources = files('command.c', 'interrupt.c', 'plugin.c', 'progress.c', 'settings.c')
cli_parts += static_library('cli-base', sources, dependencies: cli_deps, kwargs: part)
