<?xml version="1.0" encoding="UTF-8"?>
<!-- A small depot in centimetres: a yard, a store with three racks, and two doors between them.
     There is no graph, so a roadmap is built from the polygons. Only small robots fit through the south door. -->
<multiagentproblem>
  <environment>
    <boundary>0,0 1500,0 1500,900 0,900</boundary>
    <obstacles>
      <obstacle>480,0 520,0 520,170 480,170</obstacle>
      <obstacle>480,215 520,215 520,560 480,560</obstacle>
      <obstacle>480,700 520,700 520,900 480,900</obstacle>
      <obstacle>230,400 290,400 290,460 230,460</obstacle>
      <obstacle>700,170 1300,170 1300,230 700,230</obstacle>
      <obstacle>700,420 1300,420 1300,480 700,480</obstacle>
      <obstacle>700,670 1300,670 1300,730 700,730</obstacle>
    </obstacles>
  </environment>
  <docks>
    40,100 40,200 40,300 40,400 40,500 40,600 40,700 40,800
    180,40 280,40 180,860 280,860
    780,265 920,265 1060,265 1200,265 780,515 920,515 1060,515 1200,515 780,765 920,765 1060,765 1200,765
    1460,100 1460,300 1460,600 1460,800
  </docks>
  <agents>
    <agent start="40,700" target="1200,265" radius="25" maxspeed="1.0"/>
    <agent start="1060,515" target="40,300" radius="25" maxspeed="1.0"/>
    <agent start="180,40" target="920,765" radius="25" maxspeed="0.8"/>
    <agent start="1460,800" target="40,500" radius="25" maxspeed="1.2"/>
    <agent start="40,200" target="1460,100" radius="18" maxspeed="1.5"/>
    <agent start="920,265" target="40,100" radius="18" maxspeed="1.5"/>
    <agent start="280,860" target="780,515" radius="18" maxspeed="1.0"/>
    <agent start="1200,765" target="280,40" radius="18" maxspeed="1.5"/>
  </agents>
</multiagentproblem>
