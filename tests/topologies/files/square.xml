<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <meta><unit>MBITPERSEC</unit></meta>
 <networkStructure>
  <nodes coordinatesType="geographical">
   <node id="Málaga"><coordinates><x>-4.42</x><y>36.72</y></coordinates></node>
   <node id="Zürich"><coordinates><x>8.54</x><y>47.37</y></coordinates></node>
   <node id="Oslo"><coordinates><x>10.75</x><y>59.91</y></coordinates></node>
   <node id="007"><coordinates><x>2.35</x><y>48.86</y></coordinates></node>
  </nodes>
  <links>
   <link id="L0"><source>Málaga</source><target>Zürich</target>
    <preInstalledModule><capacity>1000</capacity><cost>0</cost></preInstalledModule></link>
   <link id="L1"><source>Zürich</source><target>Oslo</target>
    <preInstalledModule><capacity>2500.5</capacity><cost>0</cost></preInstalledModule></link>
   <link id="L2"><source>Oslo</source><target>007</target>
    <preInstalledModule><capacity>400</capacity><cost>0</cost></preInstalledModule></link>
   <link id="L3"><source>007</source><target>Málaga</target>
    <preInstalledModule><capacity>400</capacity><cost>0</cost></preInstalledModule></link>
  </links>
 </networkStructure>
 <demands>
  <demand id="D0"><source>Málaga</source><target>Oslo</target><demandValue> 12.5 </demandValue></demand>
  <demand id="D3"><source>007</source><target>Zürich</target><demandValue> 30 </demandValue></demand>
 </demands>
</network>
