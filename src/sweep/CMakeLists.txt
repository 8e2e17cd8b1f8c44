target_sources(fourroll_core PRIVATE datasets.c task.c crew.c bundle.c trial.c)

# The job reader, from bytes to checked studies.
target_sources(fourroll_core PRIVATE
  encoding.c place.c document.c spelling.c range.c values.c repeats.c settings.c
  key_table.c keys.c study.c job.c job_check.c job_resolved.c)
