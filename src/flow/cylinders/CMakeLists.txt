target_sources(fourroll_core PRIVATE
  cylinders.c algebra.c mesh.c stream_fit.c stokes.c navier_stokes.c
  reduced_modes.c reduced_check.c reduced_build.c)
target_link_libraries(fourroll_core PRIVATE cxsparse::cxsparse)
