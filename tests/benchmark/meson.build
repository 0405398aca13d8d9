benchmark('accuracy',
  executable('bench-accuracy', 'bench-accuracy.c', 'plot.c', dependencies: trial_dep),
  timeout: 1800)
