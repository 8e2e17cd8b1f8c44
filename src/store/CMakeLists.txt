target_sources(fourroll_core PRIVATE
  contents.c growth.c lock.c frames.c journal.c
  hdf.c checksums.c hdf_input.c study_arrays.c result_reader.c result_writer.c additions.c
  archive.c store.c)
target_link_libraries(fourroll_core PUBLIC ZLIB::ZLIB)

# The commit is looked up at every build; the header changes only when it does.
set(header ${PROJECT_BINARY_DIR}/generated/build_version.h)
add_custom_target(fourroll_version
  COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR} -DVERSION=${PROJECT_VERSION}
          -DOUTPUT=${header} -P ${CMAKE_CURRENT_SOURCE_DIR}/version.cmake
  BYPRODUCTS ${header} VERBATIM)
add_dependencies(fourroll_core fourroll_version)
