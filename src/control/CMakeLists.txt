# Every file in controllers/ is a controller. The paper's comes first: it is the default.
file(GLOB controllers CONFIGURE_DEPENDS controllers/*.c)
set(list "CONTROLLER(actor_critic)\n")
foreach(file IN LISTS controllers)
  get_filename_component(name ${file} NAME_WE)
  if(NOT name STREQUAL actor_critic)
    string(APPEND list "CONTROLLER(${name})\n")
  endif()
endforeach()
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/controller_list.h CONTENT "${list}")
target_include_directories(fourroll_core PRIVATE ${PROJECT_BINARY_DIR}/generated)

fourroll_kernel_sources(controller.c ${controllers})
target_sources(fourroll_core PRIVATE alignment.c dynamics.c episode.c identify.c planner.c policy.c
                                     practice.c regression.c sampler.c)
