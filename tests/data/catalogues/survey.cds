Title: An invented survey
================================================================================
Byte-by-byte Description of file: survey.dat
--------------------------------------------------------------------------------
   Bytes Format Units  Label   Explanations
--------------------------------------------------------------------------------
   1-  6 A6     ---    object  Designation
   8- 11 F4.1   years  time    ? Length of the arc
  13- 16 F4.1   AU     dist    Heliocentric distance
  18- 22 F5.1   AU     a       Semimajor axis (1)
  24- 26 F3.1   AU   e_a       Uncertainty in a
  28- 32 F5.2   ---    e       ?=-9.99 Eccentricity (1)
  34- 37 F4.1   deg    i       Inclination
  39- 43 F5.1   deg    Omega   Longitude of the node
  45- 49 F5.1   deg    omega   Argument of perihelion
  51- 57 F7.1   d      tperi   Modified Julian Date of perihelion
  59- 67 F9.1   d      JD      Date of discovery
--------------------------------------------------------------------------------
Note (1): J2000 ecliptic
    barycentric coordinates.
--------------------------------------------------------------------------------
Alder   2.5 50.0  64.0 0.1  0.25 24.5  80.1  20.2 40000.0 2450000.5
Birch       45.0  49.0 0.1  0.10  2.5  10.0  30.0 45000.0 2450000.5
Cedar   0.1 45.0  44.0 9.9 -9.99  2.5  10.0  30.0 45000.0 2450000.5
