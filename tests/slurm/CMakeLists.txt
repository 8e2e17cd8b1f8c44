function(slurm_test name)
  add_test(NAME slurm_${name}
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/cluster.sh ${CMAKE_CURRENT_SOURCE_DIR}/sweep.sh
                   $<TARGET_FILE:fourroll> $<TARGET_FILE:same_data> ${ARGN})
  set_tests_properties(slurm_${name} PROPERTIES LABELS slurm SKIP_RETURN_CODE 77 TIMEOUT 900)
endfunction()

slurm_test(submitted_from_anywhere submitted)
slurm_test(submitted_from_anywhere_under_mpirun submitted mpirun)
slurm_test(interactive_shell interactive)
slurm_test(array_task_requeued_alone array)
slurm_test(requeued_to_the_same_bits_under_mpirun requeued mpirun)
slurm_test(requeued_within_a_task requeued_within_a_task)
slurm_test(not_requeued_without_reason not_requeued)
slurm_test(much_memory_per_cpu much_memory)
set_tests_properties(slurm_much_memory_per_cpu PROPERTIES ENVIRONMENT NODE_CPUS=8)
