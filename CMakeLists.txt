# Builds every .pyx in src/dosefind/core. A module that contains the line "# build: vectorised"
# is compiled once for each instruction set; core/__init__.py picks one at run time.
cmake_minimum_required(VERSION 3.21)
project(dosefind LANGUAGES C)
find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)

option(DOSEFIND_SANITIZE "Build with bounds checks, ASan and UBSan" OFF)

set(core "${CMAKE_SOURCE_DIR}/src/dosefind/core")
file(GLOB modules CONFIGURE_DEPENDS "${core}/*.pyx")
file(GLOB interfaces CONFIGURE_DEPENDS "${core}/*.pxd" "${core}/*.h")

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

function(add_extension name folder)
  set(target "${name}_${folder}")
  Python_add_library(${target} MODULE WITH_SOABI "${CMAKE_BINARY_DIR}/${name}.c")
  add_dependencies(${target} ${name}_source)
  target_include_directories(${target} PRIVATE "${core}")
  target_compile_options(${target} PRIVATE ${flags} ${flags_${folder}})
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name} LIBRARY_OUTPUT_DIRECTORY ${folder})
  install(TARGETS ${target} DESTINATION "dosefind/core/${folder}")
endfunction()

foreach(module IN LISTS modules)
  cmake_path(GET module STEM name)
  add_custom_command(
    OUTPUT ${name}.c
    DEPENDS "${module}"
    DEPFILE ${name}.c.dep
    COMMAND Python::Interpreter -m cython --depfile -X ${directives} -I "${CMAKE_SOURCE_DIR}/src"
            "${module}" -o ${name}.c
    VERBATIM)
  add_custom_target(${name}_source DEPENDS ${name}.c)
  file(STRINGS "${module}" vectorised REGEX "^# build: vectorised")
  if(vectorised)
    foreach(path IN LISTS paths)
      add_extension(${name} ${path})
    endforeach()
  else()
    add_extension(${name} common)
  endif()
endforeach()

add_custom_command(
  OUTPUT fingerprints.json
  DEPENDS ${modules} ${interfaces} tools/fingerprint.py CMakeLists.txt
  COMMAND Python::Interpreter "${CMAKE_SOURCE_DIR}/tools/fingerprint.py" "${core}"
          fingerprints.json "${flags} ${directives}"
  VERBATIM)
add_custom_target(fingerprints ALL DEPENDS fingerprints.json)
install(FILES "${CMAKE_BINARY_DIR}/fingerprints.json" DESTINATION dosefind/core/common)

# The installed command runs the workflow outside a checkout.
if(NOT SKBUILD_STATE STREQUAL "editable")
  install(FILES Snakefile DESTINATION dosefind/share)
  install(DIRECTORY workflow config profiles envs DESTINATION dosefind/share)
endif()
