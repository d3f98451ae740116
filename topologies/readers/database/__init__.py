"""The link-state databases of OSPF and IS-IS, as routers print them."""
