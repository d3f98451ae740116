"""Views of a running lab."""
