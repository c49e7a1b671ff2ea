"""Everything that is kept in AWS. Each store owns its keys and attribute names."""
