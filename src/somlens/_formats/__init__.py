"""File formats: tables as text, workbooks or Parquet, and the files of other SOM programs."""
