cmake_minimum_required(VERSION 3.18)
project(cladpp LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

# Builds every .cpp file in `sources` into the extension module `package`/`name`.
function(add_kernel name sources package)
  file(GLOB files CONFIGURE_DEPENDS ${sources}/*.cpp)
  if(files)
    nanobind_add_module(${name} NOMINSIZE LTO ${files})
    if(NOT MSVC)
      # Without fused multiply-add, ARM and x86 round alike.
      target_compile_options(${name} PRIVATE -Wall -Wextra -Wno-psabi -ffp-contract=off -fno-math-errno)
    endif()
    install(TARGETS ${name} LIBRARY DESTINATION ${package})
  endif()
endfunction()

add_kernel(_kernel planner/kernel planner)
add_kernel(_intervals planner/roadmap/kernel planner/roadmap)
