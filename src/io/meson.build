library_sources += files('document.c', 'lookup.c', 'numbers.c', 'read-camera.c',
  'read-dictionary.c', 'read-model.c', 'text.c')
support_sources += files('decimal.c', 'output.c', 'write.c', 'write-result.c')
support_sources += files('diagnosis.c')
