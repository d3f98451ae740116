"""What a network is: the model, power curves, the catalog, generators and traffic.

Nothing is imported here, because every router process loads `topologies.power`.
"""
