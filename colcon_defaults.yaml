# colcon does not look for packages inside a package.
build: &packages
  base-paths: [., exo_interfaces]
list: *packages
test: *packages
