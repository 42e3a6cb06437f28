# Builds every .pyx under src/dosefind/core. A module that contains the line "# build: vectorised"
# is compiled once for each instruction set; core/__init__.py picks one at run time.
cmake_minimum_required(VERSION 3.21)
project(dosefind LANGUAGES C)
find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)

option(DOSEFIND_SANITIZE "Build with bounds checks, ASan and UBSan" OFF)
# The instruction sets: a list, `all`, or `native` for the portable one and this machine's best.
# A wheel may go to any machine, and a checkout stays on its own.
if(NOT DOSEFIND_PATHS)
  set(DOSEFIND_PATHS "$ENV{DOSEFIND_PATHS}")
endif()
if(NOT DOSEFIND_PATHS AND SKBUILD_STATE STREQUAL "editable")
  set(DOSEFIND_PATHS native)
elseif(NOT DOSEFIND_PATHS)
  set(DOSEFIND_PATHS all)
endif()

set(CMAKE_INSTALL_MESSAGE NEVER)  # it would bury the progress
set(source "${CMAKE_SOURCE_DIR}/src")
set(core "${source}/dosefind/core")
set(generated "${CMAKE_BINARY_DIR}/generated")
file(GLOB_RECURSE modules CONFIGURE_DEPENDS "${core}/*.pyx")
file(GLOB_RECURSE interfaces CONFIGURE_DEPENDS "${core}/*.pxd" "${core}/*.pxi" "${core}/*.h")

# No fused multiply-add and no reordered sums: every path then gives the same bits.
set(arithmetic -O3 -ffp-contract=off -fno-math-errno -fno-trapping-math)
set(flags ${arithmetic})  # those added below change no result, so gcc and clang share their blocks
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
# Calls to Python are never in a hot loop, so their short cuts would only lengthen the build.
string(APPEND directives ",optimize.unpack_method_calls=False")

set(flags_avx2 -mavx2 -mtune=haswell)
set(flags_avx512 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mprefer-vector-width=512)

include(CheckCSourceRuns)
include(CheckSymbolExists)
check_symbol_exists(__x86_64__ "" targets_x86)  # ask the compiler, as a Mac can build for either
if(NOT DOSEFIND_PATHS MATCHES "^(all|native)$")
  set(paths ${DOSEFIND_PATHS})
elseif(NOT targets_x86)
  set(paths portable)
elseif(DOSEFIND_PATHS STREQUAL "all")
  set(paths portable avx2 avx512)
else()
  set(CMAKE_REQUIRED_INCLUDES "${core}")
  set(paths portable)
  foreach(path avx512 avx2)
    string(TOUPPER "HAS_${path}" test)
    check_c_source_runs("#include \"processor.h\"\nint main(void) { return !${test}; }" ${test})
    if(${test})
      list(APPEND paths ${path})
      break()
    endif()
  endforeach()
endif()
message(STATUS "Instruction sets: ${paths}")

# `module` is a path below the core with no suffix, such as designs/crm.
function(add_extension module path)
  string(REPLACE "/" "." target "${module}.${path}")
  cmake_path(GET module FILENAME name)
  cmake_path(GET module PARENT_PATH package)
  Python_add_library(${target} MODULE WITH_SOABI "${generated}/${module}.c")
  add_dependencies(${target} translate)
  target_include_directories(${target} PRIVATE "${source}")
  target_compile_options(${target} PRIVATE ${flags} ${flags_${path}})
  set_target_properties(${target} PROPERTIES
    OUTPUT_NAME ${name} LIBRARY_OUTPUT_DIRECTORY "${path}/${package}")
  install(TARGETS ${target} DESTINATION "dosefind/core/${path}/${package}")
endfunction()

add_extension(cython_utilities common)
target_compile_options(cython_utilities.common PRIVATE -O1)  # long, and never in a hot loop
set(translated "${generated}/cython_utilities.c")
foreach(file IN LISTS modules)
  cmake_path(RELATIVE_PATH file BASE_DIRECTORY "${core}" OUTPUT_VARIABLE module)
  cmake_path(REMOVE_EXTENSION module)
  list(APPEND translated "${generated}/${module}.c")
  file(STRINGS "${file}" vectorised REGEX "^# build: vectorised")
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
  BYPRODUCTS ${translated}
  DEPENDS ${modules} ${interfaces} tools/translate.py tools/fingerprint.py CMakeLists.txt
  COMMAND Python::Interpreter "${CMAKE_SOURCE_DIR}/tools/translate.py" "${source}"
          "${generated}" "${directives}"
  COMMAND Python::Interpreter "${CMAKE_SOURCE_DIR}/tools/fingerprint.py" "${source}"
          "${generated}" . "${arithmetic} ${directives}"
  COMMENT "Translating the core to C"
  USES_TERMINAL VERBATIM)
add_custom_target(translate DEPENDS fingerprints.json)
install(FILES "${CMAKE_BINARY_DIR}/fingerprints.json" "${CMAKE_BINARY_DIR}/dependencies.json"
        DESTINATION dosefind/core/common)

# The installed command runs the workflow outside a checkout.
if(NOT SKBUILD_STATE STREQUAL "editable")
  install(FILES Snakefile DESTINATION dosefind/share)
  install(DIRECTORY workflow config profiles envs DESTINATION dosefind/share)
endif()
