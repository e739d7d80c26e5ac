"""Maps to and from files, and from other libraries."""
