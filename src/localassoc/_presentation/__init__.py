"""What each kind of result shows, as blocks that any renderer can lay out."""
