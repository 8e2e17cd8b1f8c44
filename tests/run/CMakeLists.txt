add_executable(same_data same_data.c)
target_link_libraries(same_data PRIVATE fourroll_core)

# It is loaded before a sanitizer's runtime, so it must not need one.
add_library(faults MODULE faults.c)
set_target_properties(faults PROPERTIES C_VISIBILITY_PRESET default LINK_OPTIONS "")
target_compile_options(faults PRIVATE -fno-sanitize=all)

fourroll_unit_test(journal_damage scratch.c journal_bytes.c)
fourroll_unit_test(result_file scratch.c)
fourroll_unit_test(bundles scratch.c)
fourroll_fuzzer(journal fuzz_journal.c journal_bytes.c)

# The arguments after the name come before the script, as a wrapper.
function(script_test name)
  add_test(NAME run_${name} COMMAND ${ARGN} bash ${CMAKE_CURRENT_SOURCE_DIR}/${name}.sh
           $<TARGET_FILE:fourroll> $<TARGET_FILE:same_data> $<TARGET_FILE:faults>
           ${MPIEXEC_EXECUTABLE})
  set_tests_properties(run_${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 900)
endfunction()

foreach(name usage show same_bits stop_and_resume growth kills disk_faults locks format_1)
  script_test(${name})
endforeach()
foreach(name ranks ranks_killed launch_mistakes)
  script_test(${name} ${FOURROLL_ISOLATED})
endforeach()

# Hundreds of process starts, which sanitizers make slow. The other tests reach the same code.
set_tests_properties(run_kills run_ranks_killed PROPERTIES LABELS unsanitized)
