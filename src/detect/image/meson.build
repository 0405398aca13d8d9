kernel_sources = files('kernels.c', 'kernels-neon.c')

# Only this file may hold AVX2 instructions; the processor is asked before it runs.
avx2_lib = []
if host_machine.cpu_family() == 'x86_64'
  avx2_lib = static_library('ctag-avx2', 'kernels-avx2.c',
    c_args: ['-mavx2', '-mfma', '-ffp-contract=fast'], kwargs: part)
endif

library_parts += static_library('ctag-detect-image', kernel_sources, 'flicker.c', 'interlace.c', 'luma.c',
  'probe.c', 'relight.c',
  c_args: unpaired, link_whole: avx2_lib, dependencies: base_deps, kwargs: part)
