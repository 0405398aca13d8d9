cli_sources = files('command.c', 'interrupt.c', 'main.c', 'progress.c', 'settings.c')

cli_program = executable('cylindertag', cli_sources, dependencies: [support_dep], install: true)
meson.override_find_program('cylindertag', cli_program)
