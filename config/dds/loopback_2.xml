<?xml version="1.0" encoding="UTF-8"?>
<!-- loopback.xml, for Fast DDS 2: ROS 2 Jazzy and before. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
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
      <defaultUnicastLocatorList>
        <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
  <data_writer profile_name="exo_writer" is_default_profile="true">
    <qos><disable_heartbeat_piggyback>true</disable_heartbeat_piggyback></qos>
    <times>
      <heartbeatPeriod><sec>0</sec><nanosec>100000000</nanosec></heartbeatPeriod>
      <nackSupressionDuration><sec>0</sec><nanosec>20000000</nanosec></nackSupressionDuration>
    </times>
  </data_writer>
</profiles>
