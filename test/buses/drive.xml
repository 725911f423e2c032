<?xml version="1.0" encoding="UTF-8"?>
<!-- A made-up modular drive with no dictionary, and a choice of fixed PDOs. The default ones carry no torque. -->
<EtherCATInfo>
  <Vendor><Id>#x1234</Id><Name>Example</Name></Vendor>
  <Descriptions>
    <Devices>
      <Device>
        <Type ProductCode="#x42">Fixed drive</Type>
        <Profile><ChannelInfo><ProfileNo>402</ProfileNo></ChannelInfo></Profile>
        <Mailbox><CoE PdoAssign="true" PdoConfig="false"/></Mailbox>
        <Slots><Slot><ModuleIdent Default="1">#x1</ModuleIdent></Slot></Slots>
      </Device>
    </Devices>
    <Modules>
      <Module>
        <Type ModuleIdent="#x1">Axis</Type>
        <RxPdo Fixed="1" Sm="2">
          <Index>#x1600</Index><Exclude>#x1601</Exclude>
          <Entry><Index>#x6040</Index><SubIndex>0</SubIndex><BitLen>16</BitLen></Entry>
          <Entry><Index>#x607A</Index><SubIndex>0</SubIndex><BitLen>32</BitLen></Entry>
        </RxPdo>
        <RxPdo Fixed="1">
          <Index>#x1601</Index><Exclude>#x1600</Exclude>
          <Entry><Index>#x6040</Index><SubIndex>0</SubIndex><BitLen>16</BitLen></Entry>
          <Entry><Index>#x6072</Index><SubIndex>0</SubIndex><BitLen>16</BitLen></Entry>
          <Entry><Index>#x6071</Index><SubIndex>0</SubIndex><BitLen>16</BitLen></Entry>
        </RxPdo>
        <TxPdo Fixed="1" Sm="3">
          <Index>#x1A00</Index>
          <Entry><Index>#x6041</Index><SubIndex>0</SubIndex><BitLen>16</BitLen></Entry>
          <Entry><Index>#x2000</Index><SubIndex>1</SubIndex><BitLen>3</BitLen></Entry>
          <Entry><Index>#x6064</Index><SubIndex>0</SubIndex><BitLen>32</BitLen></Entry>
          <Entry><Index>#x0</Index><BitLen>5</BitLen></Entry>
        </TxPdo>
        <TxPdo Fixed="1">
          <Index>#x1A01</Index>
          <Entry><Index>#x606C</Index><SubIndex>0</SubIndex><BitLen>32</BitLen></Entry>
          <Entry><Index>#x6077</Index><SubIndex>0</SubIndex><BitLen>16</BitLen></Entry>
        </TxPdo>
      </Module>
    </Modules>
  </Descriptions>
</EtherCATInfo>
