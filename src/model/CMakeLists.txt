fourroll_kernel_sources(motion.c pulse.c)
target_sources(fourroll_core PRIVATE home.c limit.c mill_flow.c polygon.c random.c)
