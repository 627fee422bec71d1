"""Reading and writing files of any meaning: text, tables, arrays, seals and atomic outputs."""
