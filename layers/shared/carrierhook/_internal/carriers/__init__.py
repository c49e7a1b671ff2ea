"""What carrierhook needs of a carrier, and one folder for each."""
