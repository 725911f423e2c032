<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>loopback</transport_id>
      <type>UDPv4</type>
      <maxInitialPeersRange>32</maxInitialPeersRange>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="exo" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>loopback</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <defaultUnicastLocatorList><locator><udpv4><address>127.0.0.1</address></udpv4></locator></defaultUnicastLocatorList>
      <propertiesPolicy><properties><property><name>fastdds.type_propagation</name><value>disabled</value></property></properties></propertiesPolicy>
    </rtps>
  </participant>
  <data_writer profile_name="exo_writer" is_default_profile="true">
    <qos><disable_heartbeat_piggyback>true</disable_heartbeat_piggyback></qos>
    <times><heartbeat_period><sec>0</sec><nanosec>100000000</nanosec></heartbeat_period><nack_supression_duration><sec>0</sec><nanosec>20000000</nanosec></nack_supression_duration></times>
  </data_writer>
</profiles>
