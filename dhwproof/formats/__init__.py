"""Files in and out: problem files, result tables and crystal structures."""
