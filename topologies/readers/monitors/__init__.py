"""What monitoring systems export, read once as keyed samples, which are then demands or the loads of links."""
