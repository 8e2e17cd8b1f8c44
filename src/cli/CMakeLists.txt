add_executable(fourroll main.c messages.c summary.c tables.c
  run.c dry_run.c show.c snapshot.c keys.c flow.c units.c bench.c)
target_link_libraries(fourroll PRIVATE fourroll_mpi)
set_target_properties(fourroll PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# The benchmark carries the paper's job, so that it runs from any folder.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/jobs/paper.yaml)
file(READ ${PROJECT_SOURCE_DIR}/jobs/paper.yaml paper HEX)
string(REGEX REPLACE "(..)" "0x\\1," paper "${paper}")
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/paper_job.inc CONTENT "${paper}")
target_include_directories(fourroll PRIVATE ${PROJECT_BINARY_DIR}/generated)
