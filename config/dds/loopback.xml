<?xml version="1.0" encoding="UTF-8"?>
<!-- For Fast DDS 3. loopback_2.xml says the same in the names of version 2. -->
<profiles xmlns="http://www.eprosima.com">
  <!-- ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST stops Fast DDS from calling other computers, but not from answering
       them. This transport comes first, so the ports that it listens on are bound to loopback. -->
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>loopback</transport_id>
      <type>UDPv4</type>
      <receiveBufferSize>4194304</receiveBufferSize>
      <maxInitialPeersRange>32</maxInitialPeersRange>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="exo" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>loopback</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <!-- No shared memory: there the cycle would wait for a lock that any subscriber's process can hold. -->
      <defaultUnicastLocatorList>
        <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
      </defaultUnicastLocatorList>
      <!-- ROS matches types by name and hash. Asking for their descriptions only adds work when a node joins. -->
      <propertiesPolicy>
        <properties><property><name>fastdds.type_propagation</name><value>disabled</value></property></properties>
      </propertiesPolicy>
    </rtps>
  </participant>
  <!-- Readers acknowledge ten times a second, and not every message. -->
  <data_writer profile_name="exo_writer" is_default_profile="true">
    <qos><disable_heartbeat_piggyback>true</disable_heartbeat_piggyback></qos>
    <times>
      <heartbeat_period><sec>0</sec><nanosec>100000000</nanosec></heartbeat_period>
      <nack_supression_duration><sec>0</sec><nanosec>20000000</nanosec></nack_supression_duration>
    </times>
  </data_writer>
</profiles>
