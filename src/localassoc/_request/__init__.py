"""The options of the analyses, and the way back from a result's calls to a command."""
