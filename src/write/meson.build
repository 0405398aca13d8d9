sources = files('csv.c', 'decimal.c', 'fields.c', 'json.c', 'objects.c', 'output.c', 'wire.c',
  'write.c')
support_parts += static_library('ctag-write', sources,
  dependencies: [base_deps, gio_dep], kwargs: part)
