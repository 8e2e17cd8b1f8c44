target_sources(fourroll_core PRIVATE
  work.c lobatto.c mesh.c field.c sparse.c viscous.c stream_fit.c stokes.c
  inertial_mill.c steady.c unsteady.c navier_stokes.c
  matrix.c snapshots.c balance.c discretise.c reduced_tracer.c self_check.c reduced.c)
target_link_libraries(fourroll_core PRIVATE cxsparse::cxsparse)
