"""Reading tables, saving and loading fits, and exporting graphs."""
