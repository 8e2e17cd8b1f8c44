target_sources(fourroll_core PRIVATE flow.c pulse.c drop.c)
