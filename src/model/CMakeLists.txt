fourroll_kernel_sources(motion.c pulse.c)
target_sources(fourroll_core PRIVATE limit.c mill_flow.c polygon.c random.c)
