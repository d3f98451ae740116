Creator "a test"
graph [
  node [ id 0 label "Málaga" Longitude -4.42 Latitude 36.72 ]
  node [ id 1 label "Z&#252;rich" Longitude 8.54 Latitude 47.37 ]
  node [ id 2 label "Oslo" Longitude 10.75 Latitude 59.91 ]
  node [ id 3 label "007" Longitude 2.35 Latitude 48.86 ]
  edge [ source 0 target 1 LinkSpeedRaw 1000000000.0 ]
  edge [ source 1 target 2 LinkSpeedRaw 2500500000.0 ]
  edge [ source 2 target 3 LinkSpeedRaw 400000000.0 ]
  edge [ source 3 target 0 LinkSpeedRaw 400000000.0 ]
]
