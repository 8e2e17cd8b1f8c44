target_sources(fourroll_core PRIVATE
  lock.c contents.c formats.c frame.c repeats.c parts.c journal.c
  hdf.c block_sum.c heap.c input.c group.c shape.c delta.c result_reader.c result_writer.c
  copy.c additions.c archive.c growth.c store.c version.c)
target_link_libraries(fourroll_core PUBLIC ZLIB::ZLIB)

# The commit is looked up at every build; the header changes only when it does.
set(header ${PROJECT_BINARY_DIR}/generated/build_version.h)
add_custom_target(fourroll_version
  COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR} -DVERSION=${PROJECT_VERSION}
          -DOUTPUT=${header} -P ${CMAKE_CURRENT_SOURCE_DIR}/version.cmake
  BYPRODUCTS ${header} VERBATIM)
add_dependencies(fourroll_core fourroll_version)
