target_sources(fourroll_core PRIVATE external.c fit.c fit_polygon.c fit_polynomial.c kernel.c
                                     methods.c reference.c)

set(tuned_sources actor_critic.c control_step.c run.c shortcuts.c train.c)
list(TRANSFORM tuned_sources PREPEND tuned/)
get_property(shared_sources GLOBAL PROPERTY FOURROLL_KERNEL_SOURCES)

# The tuned kernel, compiled for one instruction set in both precisions.
function(fourroll_tuned_kernel build lanes)
  math(EXPR twice "2 * ${lanes}")
  add_library(kernel_${build} OBJECT tuned/kernel.c)
  add_library(kernel_${build}_single OBJECT)
  target_compile_definitions(kernel_${build} PRIVATE BUILD=${build} TWIN=${build}_single LANES=${lanes})
  target_compile_definitions(kernel_${build}_single PRIVATE
                             BUILD=${build}_single TWIN=${build} LANES=${twice} SINGLE)
  foreach(target kernel_${build} kernel_${build}_single)
    target_sources(${target} PRIVATE ${tuned_sources} ${shared_sources})
    target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/src
                                                 ${PROJECT_BINARY_DIR}/generated)
    target_link_libraries(${target} PRIVATE Random123::Random123)
    target_compile_options(${target} PRIVATE ${ARGN})
    if(FOURROLL_FUZZ)
      target_compile_options(${target} PRIVATE -O1 -fno-sanitize=all) # no fuzzer runs a kernel
    elseif(FOURROLL_SANITIZE)
      target_compile_options(${target} PRIVATE -O1) # instrumented, -O3 takes many minutes to compile
    elseif(CMAKE_C_COMPILER_ID STREQUAL GNU AND NOT build STREQUAL portable)
      # Interleave independent chains; see interleave() in tuned/block.h.
      target_compile_options(${target} PRIVATE -fschedule-insns -fsched-pressure)
    endif()
    target_sources(fourroll_core PRIVATE $<TARGET_OBJECTS:${target}>)
  endforeach()
endfunction()

fourroll_tuned_kernel(portable 2)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  fourroll_tuned_kernel(avx2 4 -DUSE_AVX2 -mavx2 -mfma -mtune=skylake)
  fourroll_tuned_kernel(avx512 8 -DUSE_AVX512 -mavx512f -mavx512dq -mfma -mtune=skylake-avx512
                        -mprefer-vector-width=512)
endif()
