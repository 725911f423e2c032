# Let the Python messages load from a prefix that is not on LD_LIBRARY_PATH, such as a virtual environment.

# ROS opens these two by bare name, which succeeds anywhere once they are loaded.
set(extension ${PROJECT_NAME}_s__rosidl_typesupport_c)
foreach(library ${PROJECT_NAME}__rosidl_typesupport_fastrtps_c ${PROJECT_NAME}__rosidl_typesupport_introspection_c)
  if(TARGET ${library})
    target_link_libraries(${extension} PRIVATE -Wl,--push-state,--no-as-needed ${library} -Wl,--pop-state)
  endif()
endforeach()

get_directory_property(targets BUILDSYSTEM_TARGETS)
foreach(target IN LISTS targets)
  get_target_property(type ${target} TYPE)
  if(type MATCHES "^(SHARED|MODULE)_LIBRARY$")
    # From lib/ and from lib/python3.x/site-packages/<package>/. The old tag outranks LD_LIBRARY_PATH, so an overlay
    # never mixes its libraries with those of another install.
    set_target_properties(${target} PROPERTIES INSTALL_RPATH "$ORIGIN;$ORIGIN/../../..")
    target_link_options(${target} PRIVATE -Wl,--disable-new-dtags)
  endif()
endforeach()
