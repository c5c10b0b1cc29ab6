# Builds the program `main`, which runs this bundle with no Python:
#   cmake -S . -B build && cmake --build build --parallel && build/main
cmake_minimum_required(VERSION 3.19)
find_program(gcc_14 g++-14)
if(gcc_14 AND NOT CMAKE_CXX_COMPILER AND NOT DEFINED ENV{CXX})
    set(CMAKE_CXX_COMPILER ${gcc_14})
endif()
project(bundle LANGUAGES CXX)
include(CheckCXXCompilerFlag)
set(CMAKE_CXX_EXTENSIONS OFF)

# An edit to a mechanism's NMODL would have no effect. Whoever has edited its C++ too knows that.
file(GLOB descriptions RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" cat/*.mod)
file(READ mechanisms.sha256 written)
foreach(description IN LISTS descriptions)
    get_filename_component(name "${description}" NAME_WLE)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${description}")
    if(EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/native/${name}.cpp" AND written MATCHES "  cat/${name}.mod")
        file(SHA256 "${CMAKE_CURRENT_SOURCE_DIR}/${description}" of_nmodl)
        file(SHA256 "${CMAKE_CURRENT_SOURCE_DIR}/native/${name}.cpp" of_kernel)
        if(written MATCHES "${of_kernel}" AND NOT written MATCHES "${of_nmodl}")
            message(FATAL_ERROR
                "${description} was edited, but this program runs native/${name}.cpp. Edit that, or delete the first.")
        endif()
    endif()
endforeach()

# -DCMAKE_PREFIX_PATH=FOLDER names an installed Arbor. Otherwise this takes the wheel of the active Python.
execute_process(
    COMMAND python3 -c "import importlib.util as u; print(u.find_spec('arbor').submodule_search_locations[0])"
    OUTPUT_VARIABLE wheel OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
list(APPEND CMAKE_PREFIX_PATH ${wheel})
set_property(GLOBAL PROPERTY FIND_LIBRARY_USE_LIB64_PATHS ON)
find_package(arbor 0.12.2...<0.13 QUIET)
if(NOT arbor_FOUND)
    message(FATAL_ERROR
        "There is no Arbor 0.12.2. Run `pip install 'arbor~=0.12.2'`, or name its folder with -DCMAKE_PREFIX_PATH=")
endif()

if(ARB_ARCH STREQUAL "x86-64-v3" AND EXISTS /proc/cpuinfo)
    file(STRINGS /proc/cpuinfo features REGEX "^flags" LIMIT_COUNT 1)
    if(NOT features MATCHES " avx2")
        message(FATAL_ERROR "This processor has no AVX2, which this Arbor needs. Build Arbor from source.")
    endif()
endif()

if(ARB_CXX MATCHES "gcc-toolset-14" AND NOT "${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}" MATCHES "^GNU 14")
    message(FATAL_ERROR
        "The library in Arbor's wheel holds only GCC 14's intermediate code, which ${CMAKE_CXX_COMPILER} cannot link. "
        "Install g++-14, or build Arbor from source and name it with -DCMAKE_PREFIX_PATH=. Then start with a new build "
        "folder.")
endif()

find_package(nlohmann_json 3.9 QUIET)
if(NOT nlohmann_json_FOUND)
    message(STATUS
        "Downloading nlohmann/json, which reads model.json. With no network, install it (Debian and Ubuntu: "
        "nlohmann-json3-dev; Fedora: json-devel; conda: nlohmann_json)")
    include(FetchContent)
    FetchContent_Declare(nlohmann_json
        URL https://github.com/nlohmann/json/releases/download/v3.11.3/json.tar.xz
        URL_HASH SHA256=d6c65aca6b1ed68e7a182f4757257b107ae403032760ed6ef121c9d55e81757d)
    FetchContent_MakeAvailable(nlohmann_json)
endif()

add_executable(main main.cpp)
target_compile_features(main PRIVATE cxx_std_20)
target_compile_options(main PRIVATE -O1 -ffp-contract=off)
target_compile_definitions(main PRIVATE
    NMLCC_BUNDLE="${PROJECT_SOURCE_DIR}" NMLCC_KERNELS="${PROJECT_BINARY_DIR}/kernels")
target_link_libraries(main PRIVATE arbor::arborio arbor::arborenv arbor::arbor nlohmann_json::nlohmann_json)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    target_link_options(main PRIVATE -flto=auto)
endif()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    set(for_this_processor -march=native)
else()
    set(for_this_processor -mcpu=native)
endif()
check_cxx_compiler_flag(${for_this_processor} knows_this_processor)

file(GLOB sources CONFIGURE_DEPENDS native/*.cpp)
foreach(source IN LISTS sources)
    get_filename_component(name "${source}" NAME_WLE)
    add_library(kernel-${name} MODULE "${source}")
    set_target_properties(kernel-${name} PROPERTIES
        CXX_STANDARD 17 PREFIX "" OUTPUT_NAME ${name} SUFFIX .so LIBRARY_OUTPUT_DIRECTORY kernels)
    target_include_directories(kernel-${name} PRIVATE $<TARGET_PROPERTY:arbor::arbor,INTERFACE_INCLUDE_DIRECTORIES>)
    target_compile_options(kernel-${name} PRIVATE
        -O2 -fno-math-errno -fno-trapping-math -w $<$<BOOL:${knows_this_processor}>:${for_this_processor}>)
endforeach()
