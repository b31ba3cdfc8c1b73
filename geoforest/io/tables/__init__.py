"""Tables in text, workbooks and statistical formats: their headers, columns and cells."""
