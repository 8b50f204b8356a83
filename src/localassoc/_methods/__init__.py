"""The methods that users choose by name. Each is one object: what it needs, does and says."""
