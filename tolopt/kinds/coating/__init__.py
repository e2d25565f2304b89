"""`kind: coating`: from the blank, through the base and the coating, to the finished part."""
