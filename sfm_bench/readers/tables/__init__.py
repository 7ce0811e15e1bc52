"""Tables: delimited text, ARFF, workbooks and Parquet."""
