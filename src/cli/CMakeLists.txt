add_executable(fourroll main.c arguments.c
  run.c run_request.c dry_run.c meter.c
  show.c summary.c tables.c csv.c snapshot.c
  keys.c units.c quantity.c)
target_link_libraries(fourroll PRIVATE fourroll_parallel)
set_target_properties(fourroll PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
