trial_dep = declare_dependency(dependencies: internal_dep, include_directories: '..',
  link_with: static_library('trial', 'cases.c', 'clutter.c', 'trial.c', dependencies: internal_dep,
    include_directories: '..'))
