# steps.csv and curves.csv come from an independent implementation of the model.
add_library(numerics_support OBJECT support.c)
target_include_directories(numerics_support PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(numerics_support PUBLIC fourroll_core cmocka::cmocka)

foreach(name flow control_step lane_arithmetic sampler noise kernels_agree training published
             extension_control controllers)
  fourroll_unit_test(${name})
  target_link_libraries(test_${name} PRIVATE numerics_support)
endforeach()

# Large ensembles, of code that the other tests run under the sanitizers too.
set_tests_properties(published controllers PROPERTIES LABELS unsanitized)

add_test(NAME bench COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/bench.sh $<TARGET_FILE:fourroll>)
