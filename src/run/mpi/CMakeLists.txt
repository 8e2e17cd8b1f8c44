add_library(fourroll_mpi STATIC wire.c world.c master.c solving.c worker.c)
target_link_libraries(fourroll_mpi PUBLIC fourroll_core PRIVATE MPI::MPI_C)
