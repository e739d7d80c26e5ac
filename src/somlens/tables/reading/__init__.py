"""Tables from files: text, workbooks, Parquet, and the data files of other SOM programs."""

from .any_file import read_table

__all__ = ["read_table"]
