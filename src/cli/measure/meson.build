sources = files('calibrate.c', 'measure.c', 'reconstruct-report.c', 'reconstruct.c', 'tip.c')
cli_parts += static_library('cli-measure', sources, dependencies: cli_deps, kwargs: part)
