"""What the search, the checker, the proof and the runbook share: links, routes, failures, limits and times."""
