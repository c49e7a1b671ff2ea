"""The one reader of sheets: CSV, pasted tables and workbooks.

`reading.read_grid` gives numbered rows of cells, and `Grid.table` puts headings on them. Neither knows of devices.
`devices.read_device_sheet` then decides what the columns mean. No Lambda function imports this package.
"""
