sources = files('bag.c', 'csv.c', 'decimal.c', 'fields.c', 'json.c', 'mcap.c', 'objects.c',
  'output.c', 'wire.c', 'world.c', 'write.c')
support_parts += static_library('ctag-write', sources,
  dependencies: [base_deps, gio_dep], kwargs: part)
