# Find ament and the message generators: in a sourced ROS, or else in the ROS wheels of the Python in use.

find_package(Python3 REQUIRED COMPONENTS Interpreter)
if("$ENV{AMENT_PREFIX_PATH}" STREQUAL "")
  # The wheels install into the prefix of their Python environment, and nothing sources that.
  execute_process(
    COMMAND "${Python3_EXECUTABLE}" -c "import pathlib, rosidl_adapter as m; print(pathlib.Path(m.__file__).parents[4])"
    OUTPUT_VARIABLE wheels_prefix OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  if(NOT wheels_prefix)
    message(FATAL_ERROR "No ROS 2 found. Source its setup file, or activate an environment made by `make setup`.")
  endif()
  set(ENV{AMENT_PREFIX_PATH} "${wheels_prefix}")
endif()
string(REPLACE ":" ";" ros_prefixes "$ENV{AMENT_PREFIX_PATH}")
list(APPEND CMAKE_PREFIX_PATH ${ros_prefixes})

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)

# The wheels' exports name include folders of the machine that built them, and CMake stops on those.
function(drop_missing_include_directories)
  get_directory_property(targets IMPORTED_TARGETS)
  foreach(target IN LISTS targets)
    get_property(directories TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
    set(kept "")
    foreach(directory IN LISTS directories)
      if(EXISTS "${directory}" OR NOT IS_ABSOLUTE "${directory}")
        list(APPEND kept "${directory}")
      endif()
    endforeach()
    set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${kept})
  endforeach()
endfunction()
cmake_language(DEFER CALL drop_missing_include_directories)
