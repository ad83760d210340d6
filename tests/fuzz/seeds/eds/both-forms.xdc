<?xml version="1.0"?>
<ISO15745ProfileContainer xmlns="http://www.canopen.org/xml/1.1" xmlns:q="http://www.canopen.org/xml/1.1">
<ISO15745Profile><ProfileBody><q:ApplicationProcess>
<vendorID>0x12</vendorID><q:derived uniqueID="T"><DINT/></q:derived>
<q:parameter uniqueID="P" access="readWrite"><q:dataTypeIDRef uniqueIDRef="T"/><q:actualValue value="-5"/>
<q:defaultValue value="2"/><q:minValue value="-9"/><q:maxValue value="16"/><q:property name="CO_disabled" value="false"/></q:parameter>
</q:ApplicationProcess></ProfileBody></ISO15745Profile>
<ISO15745Profile><ProfileBody><ApplicationLayers><q:CANopenObjectList>
<CANopenObject index="200A" name="Größe" objectType="9">
<CANopenSubObject subIndex="10" name="A &amp; B" dataType="0010" accessType="rw" PDOmapping="optional"
 defaultValue="$NODEID+2" actualValue="-5" lowLimit="-9" highLimit="0x10"/></CANopenObject>
<CANopenObject index="2100" name="Level" PDOmapping="RPDO" uniqueIDRef="P"/>
</q:CANopenObjectList></ApplicationLayers><NetworkManagement><CANopenGeneralFeatures granularity="8"/><deviceCommissioning nodeID="5"/></NetworkManagement></ProfileBody></ISO15745Profile>
</ISO15745ProfileContainer>
