#!/bin/sh
# Figures 7 and 8 of Ducatelle et al.: AntHocNet beside AODV, as the nodes rest for longer and longer.
# Each of the 40 runs takes about a minute of one core. If it is stopped, running it again goes on from there.
exec antlab sweep manet:pause=0 manet:pause=30 manet:pause=120 manet:pause=480 \
  --protocols aodv,anthocnet --seeds 5 --out "${1:-pause-sweep}"
