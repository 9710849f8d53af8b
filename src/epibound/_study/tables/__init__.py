"""Users' files of numbers: text tables, workbooks and arrays."""
