foreach(name job_sweeps job_refusals job_as_saved)
  fourroll_unit_test(${name} support.c same_job.c)
endforeach()

fourroll_fuzzer(job fuzz_job.c same_job.c)
