from orchestrator.conductor.accounting import percentile

__all__ = ["percentile"]
