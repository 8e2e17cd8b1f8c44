cmake_minimum_required(VERSION 3.20)
project(fourroll VERSION 1.2.0 LANGUAGES C
        DESCRIPTION "Learning to hold a drop in Taylor's four-roll mill")

option(FOURROLL_WERROR "Treat compiler warnings as errors" OFF)
option(FOURROLL_SANITIZE "Build with ASan and UBSan" OFF)
option(FOURROLL_FUZZ "Build the libFuzzer targets (Clang; implies the sanitizers)" OFF)
option(FOURROLL_PROGRAM "Build the program, which needs MPI, beside the library" ON)
option(BUILD_TESTING "Build the tests, which need the program" ${FOURROLL_PROGRAM})

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# Results must not depend on where a compiler chooses to fuse a multiply and an add.
add_compile_options(-ffp-contract=off -fno-math-errno)
# GCC 12 can take an address that it has based on zero for a null pointer, and drop a loop's stores.
add_compile_options($<$<C_COMPILER_ID:GNU>:-fno-delete-null-pointer-checks>)
add_compile_options(-Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat=2)
add_compile_definitions(_GNU_SOURCE)
if(FOURROLL_WERROR)
  add_compile_options(-Werror)
endif()
if(FOURROLL_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()
if(FOURROLL_SANITIZE OR FOURROLL_FUZZ)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()

include(cmake/Dependencies.cmake)

# Everything that needs no MPI. Each folder adds its own sources.
add_library(fourroll_core STATIC)
target_include_directories(fourroll_core PUBLIC src include)
target_link_libraries(fourroll_core PUBLIC OpenMP::OpenMP_C Threads::Threads Random123::Random123
                                           yaml::yaml hdf5::hdf5_hl hdf5::hdf5 m)

# Sources that are written in `real`: scalar code, and compiled again for each tuned kernel.
function(fourroll_kernel_sources)
  foreach(source IN LISTS ARGN)
    get_filename_component(path ${source} ABSOLUTE)
    target_sources(fourroll_core PRIVATE ${path})
    set_property(GLOBAL APPEND PROPERTY FOURROLL_KERNEL_SOURCES ${path})
  endforeach()
endfunction()

# Each folder may include only those before it; tests/layout.py reads this line.
foreach(folder base flow model control kernel task job store run api cli)
  if(FOURROLL_PROGRAM OR NOT folder STREQUAL cli)
    add_subdirectory(src/${folder})
  endif()
endforeach()

include(cmake/Install.cmake)

if(BUILD_TESTING)
  enable_testing()
  find_program(FOURROLL_PYTHON python3 HINTS ${PROJECT_SOURCE_DIR}/.venv/bin
               DOC "The Python in which analysis/ is installed")
  add_subdirectory(tests)
  add_subdirectory(analysis)
endif()
