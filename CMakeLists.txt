cmake_minimum_required(VERSION 3.20)
project(kinsplit LANGUAGES CXX)

option(KINSPLIT_WERROR "Treat warnings as errors" OFF)
option(KINSPLIT_SANITIZE "Build with assertions and the address and UB sanitizers" OFF)

set(PYBIND11_FINDPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/*.cpp)
pybind11_add_module(_core NO_EXTRAS ${sources})
target_compile_features(_core PRIVATE cxx_std_20)
target_include_directories(_core PRIVATE cpp)

find_package(Threads REQUIRED)
target_link_libraries(_core PRIVATE Threads::Threads)
find_package(OpenMP COMPONENTS CXX)
if(OpenMP_CXX_FOUND)
  target_link_libraries(_core PRIVATE OpenMP::OpenMP_CXX)
else()
  message(WARNING "OpenMP was not found: kinsplit will run on one thread.")
endif()

# Without fused multiply-adds, a seed gives the same plan on every processor.
if(MSVC)
  target_compile_options(_core PRIVATE /fp:precise)
else()
  target_compile_options(_core PRIVATE -Wall -Wextra -Wno-unknown-pragmas -fopenmp-simd
                         -ffp-contract=off -fno-math-errno -fno-trapping-math)
  # Clang warns of each `omp simd` loop that it leaves scalar, which is only a matter of speed.
  target_compile_options(_core PRIVATE $<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-pass-failed>)
  include(CheckCXXSourceCompiles)
  check_cxx_source_compiles([[
    __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
    int probe() { return 0; }
    int main() { return probe(); }]] KINSPLIT_CLONES)
  if(KINSPLIT_CLONES AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND NOT KINSPLIT_SANITIZE)
    target_compile_definitions(_core PRIVATE KINSPLIT_CLONES)
    target_compile_options(_core PRIVATE -mprefer-vector-width=512)
  endif()
endif()
if(KINSPLIT_WERROR)
  target_compile_options(_core PRIVATE $<IF:$<BOOL:${MSVC}>,/WX,-Werror>)
endif()
if(KINSPLIT_SANITIZE)
  target_compile_options(_core PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all -O1 -UNDEBUG)
  target_link_options(_core PRIVATE -fsanitize=address,undefined)
endif()

install(TARGETS _core DESTINATION kinsplit)
