"""What a cell says: the spellings of numbers, dates, tenors and keywords."""
