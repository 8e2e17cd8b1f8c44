fourroll_unit_test(rotlets)
add_subdirectory(cylinders)

add_test(NAME library_calls COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/library_calls.sh ${CMAKE_NM}
         $<TARGET_FILE:fourroll_core> "$<FILTER:$<TARGET_OBJECTS:fourroll_core>,INCLUDE,\\.dir/src/flow/>"
         COMMAND_EXPAND_LISTS)
