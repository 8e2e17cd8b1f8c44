target_sources(fourroll_core PRIVATE error.c elementary.c)
