fourroll_unit_test(journal_damage journal_bytes.c)
fourroll_unit_test(repeats)
fourroll_unit_test(chunk_checksum)
fourroll_unit_test(parts)
fourroll_unit_test(result_file)
fourroll_unit_test(additions)
fourroll_fuzzer(journal fuzz_journal.c journal_bytes.c)

foreach(name growth disk_faults locks formats sound_data)
  fourroll_script_test(${name})
endforeach()

# It is loaded before a sanitizer's runtime, so it must not need one.
add_library(smb_locks MODULE smb_locks.c)
set_target_properties(smb_locks PROPERTIES C_VISIBILITY_PRESET default LINK_OPTIONS "")
target_compile_options(smb_locks PRIVATE -fno-sanitize=all)
set_tests_properties(store_locks PROPERTIES ENVIRONMENT SMB_LOCKS=$<TARGET_FILE:smb_locks>)

fourroll_unit_test(old_hdf5)
add_test(NAME store_hdf5_versions
         COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/hdf5_versions.sh ${CMAKE_COMMAND}
                 -DCMAKE_C_COMPILER=${CMAKE_C_COMPILER} "-DCMAKE_PREFIX_PATH=${CMAKE_PREFIX_PATH}")
set_tests_properties(store_hdf5_versions PROPERTIES LABELS unsanitized)
