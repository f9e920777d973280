"""What every section is made of and written to: blocks, the plots' style, HTML, PDF, Word and xlsx."""
