add_library(fourroll_parallel STATIC launch.c wire.c team.c master.c worker.c)
target_link_libraries(fourroll_parallel PUBLIC fourroll_core PRIVATE MPI::MPI_C)
