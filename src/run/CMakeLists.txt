target_sources(fourroll_core PRIVATE mills.c scheduler.c session.c)
if(FOURROLL_PROGRAM)
  add_subdirectory(mpi)
endif()
