"""Random `.eqs` files, and a plain interpreter of the language to compare them with."""
