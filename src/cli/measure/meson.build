sources = files('calibrate.c', 'link.c', 'measure.c', 'model-job.c',
  'reconstruct-report.c', 'reconstruct.c', 'tip.c')
cli_parts += static_library('cli-measure', sources, dependencies: cli_deps, kwargs: part)
