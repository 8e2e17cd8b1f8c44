target_sources(fourroll_core PRIVATE datasets.c evaluation.c flows.c part.c pool.c task.c training.c)
