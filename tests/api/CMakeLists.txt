add_executable(test_library library.c)
target_link_libraries(test_library PRIVATE fourroll::fourroll hdf5::hdf5 cmocka::cmocka m)
add_test(NAME library COMMAND test_library)

# The same tests, as a program that was compiled with the header of 1.0.0. Never edit that copy.
add_executable(test_library_release library.c)
target_include_directories(test_library_release BEFORE PRIVATE release)
target_link_libraries(test_library_release PRIVATE fourroll::fourroll hdf5::hdf5 cmocka::cmocka m)
file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/release)
add_test(NAME library_release COMMAND test_library_release
         WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/release)

add_executable(test_library_steering steering.c)
target_link_libraries(test_library_steering PRIVATE fourroll::fourroll cmocka::cmocka m)
add_test(NAME library_steering COMMAND test_library_steering)

add_executable(test_library_binding binding.c)
target_link_libraries(test_library_binding PRIVATE fourroll::fourroll OpenMP::OpenMP_C
                                                   cmocka::cmocka)
add_test(NAME library_binding COMMAND test_library_binding)
set_tests_properties(library_binding PROPERTIES ENVIRONMENT "OMP_PROC_BIND=true;OMP_PLACES=threads")

get_target_property(sources fourroll_library SOURCES)
list(TRANSFORM sources PREPEND ${PROJECT_SOURCE_DIR}/src/api/)
add_executable(test_library_kept_flows kept_flows.c ${sources})
target_compile_definitions(test_library_kept_flows
                           PRIVATE "UNUSED_FLOW_BYTES=(2 * sizeof(struct solution))")
target_link_libraries(test_library_kept_flows PRIVATE fourroll_core cmocka::cmocka)
target_link_options(test_library_kept_flows PRIVATE LINKER:--wrap=mill_solve_flow)
add_test(NAME library_kept_flows COMMAND test_library_kept_flows)

add_test(NAME library_exports
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/exports.sh $<TARGET_FILE:fourroll_library>
                 ${PROJECT_SOURCE_DIR}/include/fourroll.h)

add_subdirectory(${PROJECT_SOURCE_DIR}/docs/example example)
add_test(NAME library_example
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/example.sh $<TARGET_FILE:fourroll>
                 $<TARGET_FILE:control_loop>)
