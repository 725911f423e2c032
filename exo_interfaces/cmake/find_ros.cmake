# Find ament and the message generators: in a sourced ROS, or else in the ROS wheels of the Python in use.

set(Python3_FIND_UNVERSIONED_NAMES FIRST)
find_package(Python3 REQUIRED COMPONENTS Interpreter)
execute_process(
  COMMAND "${Python3_EXECUTABLE}" -c "import pathlib, rosidl_adapter as m; print(pathlib.Path(m.__file__).parents[4])"
  OUTPUT_VARIABLE generators_prefix OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(NOT generators_prefix)
  message(FATAL_ERROR "${Python3_EXECUTABLE} has no ROS 2 message generators. "
    "Source ROS's setup file, or activate the environment that `make setup` makes.")
endif()

# The wheels install into the prefix of their Python environment, and nothing sources that.
cmake_path(CONVERT "$ENV{AMENT_PREFIX_PATH}" TO_CMAKE_PATH_LIST ros_prefixes)
if(NOT generators_prefix IN_LIST ros_prefixes)
  list(PREPEND ros_prefixes "${generators_prefix}")
  list(JOIN ros_prefixes ":" ament_prefix_path)
  set(ENV{AMENT_PREFIX_PATH} "${ament_prefix_path}")
endif()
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
