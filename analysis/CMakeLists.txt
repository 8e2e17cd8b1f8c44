# Reported as skipped where the package's test dependencies are not installed.
add_test(NAME analysis
         COMMAND sh -c "\"$0\" -c 'import h5py, pytest, xarray' || exit 77; exec \"$0\" -B -m pytest -q -p no:cacheprovider"
                 ${FOURROLL_PYTHON}
         WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
set_tests_properties(analysis PROPERTIES LABELS python SKIP_RETURN_CODE 77
                                         ENVIRONMENT FOURROLL=$<TARGET_FILE:fourroll>)
