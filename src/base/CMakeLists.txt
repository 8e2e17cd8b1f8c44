target_sources(fourroll_core PRIVATE error.c system.c timer.c utf8.c)
