# Everything is looked for in the usual places and under CMAKE_PREFIX_PATH, which cluster modules
# and Spack set. What is missing is reported all at once.
set(missing "")

macro(fourroll_require found what)
  if(NOT ${found})
    string(APPEND missing "\n  ${what}")
  endif()
endmacro()

# For libraries that ship no CMake package. `library` is "" where there are only headers.
# Further arguments are subfolders that may hold the header.
function(fourroll_find name header library)
  find_path(${name}_INCLUDE_DIR ${header} PATH_SUFFIXES ${ARGN})
  if(library)
    find_library(${name}_LIBRARY ${library})
  endif()
  if(${name}_INCLUDE_DIR AND (${name}_LIBRARY OR NOT library))
    add_library(${name}::${name} INTERFACE IMPORTED GLOBAL)
    target_include_directories(${name}::${name} INTERFACE ${${name}_INCLUDE_DIR})
    target_link_libraries(${name}::${name} INTERFACE ${${name}_LIBRARY})
    set(${name}_FOUND TRUE PARENT_SCOPE)
  endif()
endfunction()

find_package(Threads REQUIRED)
find_package(OpenMP COMPONENTS C)
fourroll_require(OpenMP_C_FOUND "OpenMP (part of GCC; Debian, for Clang: libomp-dev)")
find_package(HDF5 1.10.2 COMPONENTS C HL)
fourroll_require(HDF5_FOUND "HDF5 1.10.2 or later (Debian: libhdf5-dev; Spack: hdf5+hl)")
if(FOURROLL_PROGRAM OR HDF5_IS_PARALLEL)
  find_package(MPI COMPONENTS C)
  fourroll_require(MPI_C_FOUND "Open MPI (Debian: libopenmpi-dev; Spack: openmpi)")
endif()
find_package(ZLIB)
fourroll_require(ZLIB_FOUND "zlib (Debian: zlib1g-dev; Spack: zlib)")
fourroll_find(yaml yaml.h yaml)
fourroll_require(yaml_FOUND "libyaml (Debian: libyaml-dev; Spack: libyaml)")
fourroll_find(Random123 Random123/philox.h "")
fourroll_require(Random123_FOUND "Random123 (Debian: librandom123-dev; Spack: random123)")
fourroll_find(cxsparse cs.h cxsparse suitesparse)
fourroll_require(cxsparse_FOUND
                 "SuiteSparse's CXSparse (Debian: libsuitesparse-dev; Spack: suite-sparse)")
if(BUILD_TESTING)
  fourroll_find(cmocka cmocka.h cmocka)
  fourroll_require(cmocka_FOUND
                   "cmocka (Debian: libcmocka-dev; Spack: cmocka), or pass -DBUILD_TESTING=OFF")
endif()

if(missing)
  message(FATAL_ERROR "Install or load these, or add their folders to CMAKE_PREFIX_PATH:${missing}")
endif()

# The headers of a parallel HDF5, the only kind on many clusters, include mpi.h. They are asked
# directly, since FindHDF5 may not know HDF5 2's HDF5_PROVIDES_PARALLEL.
include(CheckSymbolExists)
set(CMAKE_REQUIRED_LIBRARIES hdf5::hdf5)
unset(HDF5_HAS_MPI CACHE) # another HDF5 may have been chosen since
check_symbol_exists(H5_HAVE_PARALLEL H5pubconf.h HDF5_HAS_MPI)
# In conda's folders, GNU's iconv.h lies beside HDF5's headers and hides the C library's.
unset(HDF5_HAS_ICONV CACHE)
check_symbol_exists(_LIBICONV_VERSION iconv.h HDF5_HAS_ICONV)
if(HDF5_HAS_ICONV)
  find_library(iconv_LIBRARY iconv HINTS ${HDF5_INCLUDE_DIRS} PATH_SUFFIXES ../lib REQUIRED)
  target_link_libraries(hdf5::hdf5 INTERFACE ${iconv_LIBRARY})
endif()
unset(CMAKE_REQUIRED_LIBRARIES)
if(HDF5_IS_PARALLEL OR HDF5_HAS_MPI)
  target_link_libraries(hdf5::hdf5 INTERFACE MPI::MPI_C)
endif()
