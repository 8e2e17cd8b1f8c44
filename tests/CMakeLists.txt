# A cmocka program, built from NAME.c in the calling folder and any further sources.
function(fourroll_unit_test name)
  add_executable(test_${name} ${name}.c ${ARGN})
  target_include_directories(test_${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(test_${name} PRIVATE fourroll_core cmocka::cmocka)
  add_test(NAME ${name} COMMAND test_${name} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
endfunction()

# A libFuzzer program fuzz_NAME, and a short run of it that starts from the calling folder's corpus/.
function(fourroll_fuzzer name)
  if(NOT FOURROLL_FUZZ)
    return()
  endif()
  add_executable(fuzz_${name} ${ARGN})
  target_include_directories(fuzz_${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(fuzz_${name} PRIVATE fourroll_core)
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  file(GLOB seeds corpus/*)
  file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/corpus)
  file(COPY ${seeds} DESTINATION corpus)
  add_test(NAME fuzz_${name} COMMAND fuzz_${name} -seed=1 -max_total_time=20 -verbosity=0 corpus)
  set_tests_properties(fuzz_${name} PROPERTIES LABELS fuzz)
endfunction()

set(FOURROLL_ISOLATED ${CMAKE_CURRENT_SOURCE_DIR}/isolated.sh)

add_subdirectory(numerics)
add_subdirectory(job)
add_subdirectory(run)
