apriltag_dep = dependency('apriltag', required: false, include_type: 'system')
python_path = import('fs').exists('/usr/bin/python3') ? '/usr/bin/python3' : 'python3'
peers_dep = declare_dependency(dependencies: [trial_dep, apriltag_dep],
  link_with: static_library('peers', 'peers.c', dependencies: [trial_dep, apriltag_dep],
    c_args: [apriltag_dep.found() ? '-DHAVE_APRILTAG' : [],
      '-DSYSTEM_PYTHON="@0@"'.format(python_path),
      '-DARUCO3_SCRIPT="@0@"'.format(meson.current_source_dir() / 'aruco3.py')]))

benchmark('accuracy',
  executable('bench-accuracy', 'bench-accuracy.c', 'accuracy-clips.c', 'accuracy-paper.c', 'plot.c',
    dependencies: peers_dep),
  timeout: 1800)

benchmark('speed',
  executable('bench-speed', 'bench-speed.c', 'allocations.c', 'reel.c',
    dependencies: [peers_dep, test_support_dep]),
  env: test_env, timeout: 900)

benchmark('false-reports',
  executable('bench-false-reports', 'bench-false-reports.c',
    dependencies: [trial_dep, gst_video_dep, dependency('gstreamer-app-1.0')]),
  args: ['/usr/share/doc/opencv-doc/examples/data', '/usr/lib/python3/dist-packages/skimage/data'],
  timeout: 3600)

benchmark('swaps', executable('bench-swaps', 'bench-swaps.c', dependencies: trial_dep), timeout: 1800)
