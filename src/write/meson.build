sources = files('decimal.c', 'output.c', 'result.c', 'write.c')
support_parts += static_library('ctag-write', sources,
  dependencies: [base_deps, gio_dep], kwargs: part)
