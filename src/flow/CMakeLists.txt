fourroll_kernel_sources(fluid.c inertia.c)
target_sources(fourroll_core PRIVATE flow.c)
add_subdirectory(cylinders)
