cmake_minimum_required(VERSION 3.20)
project(control_loop LANGUAGES C)

if(NOT TARGET fourroll::fourroll)
  find_package(fourroll 1 REQUIRED)
endif()
add_executable(control_loop control_loop.c)
target_link_libraries(control_loop PRIVATE fourroll::fourroll m)
