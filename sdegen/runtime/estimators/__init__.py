"""One file for each kind of question, and the search that they may share."""
