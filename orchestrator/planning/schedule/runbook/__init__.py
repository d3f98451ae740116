"""The one list of actions that carries a schedule out: its costs, its order, its check and its commands."""
