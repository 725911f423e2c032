"""The EtherCAT transport, through pysoem."""
