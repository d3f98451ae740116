"""Labs whose flows are streams of packets: the radio medium, and the books of what became of each packet."""
