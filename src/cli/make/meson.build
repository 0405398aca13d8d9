sources = files('generate.c', 'model.c', 'print-advice.c', 'print-order.c', 'print.c')
cli_parts += static_library('cli-make', sources, dependencies: cli_deps, kwargs: part)
