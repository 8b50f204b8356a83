# If this build fails, pyproject.toml installs the package without the native sampler.
cmake_minimum_required(VERSION 3.18...3.31)
project(localassoc LANGUAGES CXX)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

# NOMINSIZE, since nanobind would otherwise optimise for size.
nanobind_add_module(_native NOMINSIZE
  native/binding.cpp native/fisher.cpp native/plan.cpp native/rows.cpp native/sampler.cpp
  native/kernels/avx2.cpp native/kernels/portable.cpp native/kernels/scalar.cpp
  native/patterns/counters.cpp native/patterns/observed.cpp native/patterns/pvalues.cpp
  native/patterns/shuffled.cpp)
target_compile_features(_native PRIVATE cxx_std_17)
target_link_libraries(_native PRIVATE Threads::Threads)

# Fused or reordered arithmetic would make a seed's tables depend on the processor.
if(MSVC)
  target_compile_options(_native PRIVATE /fp:precise /utf-8)
else()
  target_compile_options(_native PRIVATE -fno-fast-math -ffp-contract=off -fno-math-errno)
endif()

install(TARGETS _native LIBRARY DESTINATION localassoc)
