"""What `encoder` is made of: choosing levels, keeping coded rows, and counting many tables."""
