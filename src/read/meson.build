sources = files('calibration-distortion.c', 'calibration-frame.c', 'calibration-model.c',
  'calibration.c', 'camera.c', 'container-npy.c', 'container-npz.c', 'container-ost.c',
  'container-realsense.c', 'container-xml.c', 'container-yaml.c', 'dictionary.c', 'document.c',
  'foreign.c', 'layouts.c', 'ledger.c', 'lookup.c', 'model.c', 'numbers.c', 'rig.c', 'stereo.c', 'text.c',
  'trajectory.c', 'world.c')
library_sources += sources
library_parts += static_library('ctag-read', sources,
  dependencies: [base_deps, yaml_dep, zlib_dep], kwargs: part)
