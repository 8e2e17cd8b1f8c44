# A cmocka program, built from NAME.c in the calling folder and any further sources.
function(fourroll_unit_test name)
  add_executable(test_${name} ${name}.c ${ARGN})
  target_include_directories(test_${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(test_${name} PRIVATE fourroll_core cmocka::cmocka)
  add_test(NAME ${name} COMMAND test_${name} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
endfunction()

add_subdirectory(numerics)
add_subdirectory(job)
add_subdirectory(run)
