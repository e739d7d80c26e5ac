"""What several views have in common."""
