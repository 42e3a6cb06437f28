# Builds every .pyx under src/dosefind/core. A module that contains the line "# build: vectorised"
# is compiled once for each instruction set; core/__init__.py picks one at run time.
cmake_minimum_required(VERSION 3.21)
project(dosefind LANGUAGES C)
find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)

option(DOSEFIND_SANITIZE "Build with bounds checks, ASan and UBSan" OFF)

set(source "${CMAKE_SOURCE_DIR}/src")
set(core "${source}/dosefind/core")
set(generated "${CMAKE_BINARY_DIR}/generated")
file(GLOB_RECURSE modules CONFIGURE_DEPENDS RELATIVE "${core}" "${core}/*.pyx")
file(GLOB_RECURSE headers CONFIGURE_DEPENDS "${core}/*.h")

# No fused multiply-add and no reordered sums: every path then gives the same bits.
set(flags -O3 -ffp-contract=off -fno-math-errno -fno-trapping-math)
if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
  # Keep loops over 16 lanes as they are until the vectoriser has seen them. Turned into memset or
  # memcpy, they would be stored in halves of a vector, which stalls the next load.
  list(APPEND flags --param=max-completely-peel-times=4 -fno-tree-loop-distribute-patterns
       -fno-loop-unroll-and-jam -fno-loop-interchange
       --param=vect-max-version-for-alias-checks=64)
endif()
set(checks False)
if(DOSEFIND_SANITIZE)
  set(checks True)
  list(APPEND flags -O1 -g1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()
set(directives "language_level=3,cdivision=True,wraparound=False,auto_pickle=False,binding=False")
string(APPEND directives ",boundscheck=${checks},initializedcheck=${checks}")

set(paths portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND paths avx2 avx512)
  set(flags_avx2 -mavx2 -mtune=haswell)
  set(flags_avx512 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mprefer-vector-width=512)
endif()
if(DOSEFIND_PATHS)  # a quicker build for development, such as -DDOSEFIND_PATHS=avx2
  set(paths ${DOSEFIND_PATHS})
endif()

# `module` is a path below the core with no suffix, such as designs/crm.
function(add_extension module path)
  string(REPLACE "/" "." dotted "${module}")
  cmake_path(GET module FILENAME name)
  cmake_path(GET module PARENT_PATH package)
  set(target "${dotted}.${path}")
  Python_add_library(${target} MODULE WITH_SOABI "${generated}/${module}.c")
  add_dependencies(${target} ${dotted}.source)
  target_include_directories(${target} PRIVATE "${source}")
  target_compile_options(${target} PRIVATE ${flags} ${flags_${path}})
  set_target_properties(${target} PROPERTIES
    OUTPUT_NAME ${name} LIBRARY_OUTPUT_DIRECTORY "${path}/${package}")
  install(TARGETS ${target} DESTINATION "dosefind/core/${path}/${package}")
endfunction()

foreach(file IN LISTS modules)
  string(REGEX REPLACE "\\.pyx$" "" module "${file}")
  string(REPLACE "/" "." dotted "${module}")
  cmake_path(GET module PARENT_PATH package)
  file(MAKE_DIRECTORY "${generated}/${package}")
  add_custom_command(
    OUTPUT "${generated}/${module}.c"
    DEPENDS "${core}/${file}"
    DEPFILE "${generated}/${module}.c.dep"
    COMMAND Python::Interpreter -m cython --depfile -X ${directives} -I "${source}"
            "${core}/${file}" -o "${generated}/${module}.c"
    VERBATIM)
  add_custom_target(${dotted}.source DEPENDS "${generated}/${module}.c")
  list(APPEND translated "${generated}/${module}.c")
  list(APPEND translations ${dotted}.source)
  file(STRINGS "${core}/${file}" vectorised REGEX "^# build: vectorised")
  if(vectorised)
    foreach(path IN LISTS paths)
      add_extension(${module} ${path})
    endforeach()
  else()
    add_extension(${module} common)
  endif()
endforeach()

add_custom_command(
  OUTPUT fingerprints.json dependencies.json
  DEPENDS ${translated} ${headers} tools/fingerprint.py CMakeLists.txt
  COMMAND Python::Interpreter "${CMAKE_SOURCE_DIR}/tools/fingerprint.py" "${source}"
          "${generated}" . "${flags} ${directives}"
  VERBATIM)
add_custom_target(fingerprints ALL DEPENDS fingerprints.json)
add_dependencies(fingerprints ${translations})
install(FILES "${CMAKE_BINARY_DIR}/fingerprints.json" "${CMAKE_BINARY_DIR}/dependencies.json"
        DESTINATION dosefind/core/common)

# The installed command runs the workflow outside a checkout.
if(NOT SKBUILD_STATE STREQUAL "editable")
  install(FILES Snakefile DESTINATION dosefind/share)
  install(DIRECTORY workflow config profiles envs DESTINATION dosefind/share)
endif()
