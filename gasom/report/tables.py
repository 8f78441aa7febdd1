from gasom.runs.tables import series_csv as series_csv
