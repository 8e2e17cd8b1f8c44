target_sources(fourroll_core PRIVATE datasets.c task.c)
