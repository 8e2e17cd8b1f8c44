add_library(test_support STATIC jobs.c numerics.c same_job.c scratch.c stepped.c)
target_include_directories(test_support PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(test_support PUBLIC fourroll_core cmocka::cmocka)

add_executable(same_data same_data.c)
target_link_libraries(same_data PRIVATE fourroll_core)

# It is loaded before a sanitizer's runtime, so it must not need one.
add_library(faults MODULE faults.c)
target_link_libraries(faults PRIVATE ${CMAKE_DL_LIBS})
set_target_properties(faults PROPERTIES C_VISIBILITY_PRESET default LINK_OPTIONS "")
target_compile_options(faults PRIVATE -fno-sanitize=all)
