benchmark('accuracy',
  executable('bench-accuracy', 'bench-accuracy.c', 'plot.c', dependencies: trial_dep),
  timeout: 1800)

apriltag_dep = dependency('apriltag', required: false, include_type: 'system')
benchmark('speed',
  executable('bench-speed', 'bench-speed.c', 'allocations.c',
    dependencies: [trial_dep, test_support_dep, apriltag_dep],
    c_args: apriltag_dep.found() ? '-DHAVE_APRILTAG' : []),
  env: test_env, timeout: 900)

benchmark('false-reports',
  executable('bench-false-reports', 'bench-false-reports.c',
    dependencies: [trial_dep, gst_video_dep, dependency('gstreamer-app-1.0')]),
  args: ['/usr/share/doc/opencv-doc/examples/data', '/usr/lib/python3/dist-packages/skimage/data'],
  timeout: 3600)
