sources = files('align.c', 'check.c', 'check-plot.c', 'object-job.c',
  'calibrate.c', 'link.c', 'measure.c', 'model-job.c',
  'reconstruct-report.c', 'reconstruct.c', 'rig.c', 'tip.c')
# The tests of the measurements link this too.
cli_looks = static_library('cli-looks', 'looks.c', dependencies: support_dep, kwargs: part)
cli_parts += cli_looks
cli_parts += static_library('cli-measure', sources, dependencies: cli_deps, kwargs: part)
