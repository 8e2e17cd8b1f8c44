target_sources(fourroll_core PRIVATE error.c system.c utf8.c)
