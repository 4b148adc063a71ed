<?xml version="1.0" encoding="UTF-8"?>
<!-- For Fast DDS. Its shared memory holds 512 kB by default, so a publisher overwrites the start
     of a larger image before it is read. Give this to the camera's driver and to keepsight:
     export FASTRTPS_DEFAULT_PROFILES_FILE=/path/to/large_images.xml -->
<dds xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <profiles>
    <transport_descriptors>
      <transport_descriptor>
        <transport_id>large_memory</transport_id>
        <type>SHM</type>
        <segment_size>67108864</segment_size>
        <port_queue_capacity>4096</port_queue_capacity>
      </transport_descriptor>
    </transport_descriptors>
    <participant profile_name="large_images" is_default_profile="true">
      <rtps>
        <userTransports>
          <transport_id>large_memory</transport_id>
        </userTransports>
      </rtps>
    </participant>
  </profiles>
</dds>
