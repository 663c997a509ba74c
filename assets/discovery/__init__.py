"""Steps of price discovery."""
