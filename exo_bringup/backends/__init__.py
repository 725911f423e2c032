"""From a scenario to the backend that the bridge reads and writes."""
