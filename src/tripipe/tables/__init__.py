"""Result tables: CSV, TSV and Parquet files, and plots of them."""
