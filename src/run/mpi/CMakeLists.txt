add_library(fourroll_mpi STATIC ranks.c world.c)
target_link_libraries(fourroll_mpi PUBLIC fourroll_core PRIVATE MPI::MPI_C)
