kernel_sources = files('kernels.c', 'kernels-neon.c')
library_sources += kernel_sources + files(
  'bar.c', 'decode.c', 'detector.c', 'estimate.c', 'finish.c', 'fitter.c', 'fitter-corners.c',
  'fitter-plan.c', 'fitter-read.c', 'group.c', 'identify.c', 'luma.c', 'merge.c', 'outline.c',
  'probe.c', 'reading.c', 'report.c', 'result.c', 'search.c', 'seeds.c', 'stages.c', 'stripe.c',
  'stripe-ends.c', 'taken.c', 'tracker.c', 'verdict.c', 'workers.c')

# Only this file may hold AVX2 instructions; the processor is asked before it runs.
vector_libs = []
if host_machine.cpu_family() == 'x86_64'
  vector_libs += static_library('ctag-avx2', 'kernels-avx2.c',
    c_args: ['-mavx2', '-mfma', '-ffp-contract=fast'],
    include_directories: private_include, gnu_symbol_visibility: 'hidden')
endif
