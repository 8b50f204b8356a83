"""What a result shows, in terms that belong to no analysis and no file format."""
