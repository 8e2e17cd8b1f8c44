add_library(fourroll_library SHARED common.c environment.c job.c mills.c policy.c setups.c)
add_library(fourroll::fourroll ALIAS fourroll_library)
set_target_properties(fourroll_library PROPERTIES
  OUTPUT_NAME fourroll EXPORT_NAME fourroll
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(fourroll_library INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(fourroll_library PRIVATE fourroll_core)
target_link_options(fourroll_library PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
